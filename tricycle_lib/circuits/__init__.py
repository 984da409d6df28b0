"""Syndrome-extraction schedules, noise, and the stim circuits they make."""
