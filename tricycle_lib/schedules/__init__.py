"""How good a schedule is, and the best ones."""
