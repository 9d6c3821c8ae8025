"""What every method needs while it runs: checked options, Ctrl-C, and no wait for the compiler."""
