"""Runs of the metaheuristics: seed, budget, time limit, polish and bound."""
