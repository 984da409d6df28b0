"""Noise experiments: what is sampled, and what counts as a failure."""
