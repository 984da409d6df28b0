"""Decoders of independent faults, on matrices and on stim's error models."""
