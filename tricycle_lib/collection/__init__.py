"""Running shots in seeded batches, storing their counts, and statistics."""
