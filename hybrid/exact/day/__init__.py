"""The exact solver for days. Start at `search.py`; `hours.py` and `paths.py` say why the bounds hold."""
