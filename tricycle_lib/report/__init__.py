"""Figures, tables, the claims table, and running the notebooks that make them."""
