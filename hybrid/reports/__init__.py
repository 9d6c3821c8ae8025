"""Results as people read them: tables, summaries, CSV and JSON files, and plots."""
