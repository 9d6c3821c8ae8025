"""Dispatches and schedules, as they are pasted from a paper or saved by a program. Start at `reader`."""
