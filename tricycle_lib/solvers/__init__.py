"""Exact solvers: our cluster search, and one small door to HiGHS, Gurobi and PySAT."""
