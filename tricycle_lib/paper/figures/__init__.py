"""The figures and tables of each notebook."""
