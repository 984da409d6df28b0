"""Least-weight logical operators: proofs from below and witnesses from above."""
