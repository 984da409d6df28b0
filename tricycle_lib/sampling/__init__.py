"""What an experiment is, running it, the store of counts, and statistics."""
