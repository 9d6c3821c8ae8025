"""The parts of a study: its plan, runs, folder and statistics. `hybrid.comparing` puts them together."""
