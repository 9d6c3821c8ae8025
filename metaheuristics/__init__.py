"""Stochastic search: the published algorithms, over shared repair, budget and trace code."""
