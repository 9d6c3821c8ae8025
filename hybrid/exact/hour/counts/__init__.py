"""A second search for near-twins with losses, which branches on counts. Start at `search.py`."""
