"""Step 3: build the units (`fleet`) and the problem around them (`system`)."""
