"""Claims, their rules and verdicts, and the notebook runner."""
