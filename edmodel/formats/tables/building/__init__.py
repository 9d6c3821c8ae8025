"""Build the units (`fleet`) and the problem around them (`system`)."""
