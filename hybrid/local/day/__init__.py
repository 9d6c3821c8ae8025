"""The local solver for days: exchanges between units over many hours, then the smooth problem."""
