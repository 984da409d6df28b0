"""Searching for codes, and the Pareto front of what is found."""
