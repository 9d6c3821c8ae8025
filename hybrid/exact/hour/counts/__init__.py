"""A second search for sister units with losses, which branches on counts. Start at `search.py`."""
