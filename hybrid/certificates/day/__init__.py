"""Checks the certificate of a day. docs/days.md gives the argument."""
