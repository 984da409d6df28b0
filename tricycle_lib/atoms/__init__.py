"""Compiling a schedule to the moves of a neutral-atom array, and checking the result."""
