"""Figures and names in words, for the messages of solvers and analyses as well as for reports."""
