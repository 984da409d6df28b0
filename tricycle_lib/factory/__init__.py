"""The whole magic-state factory under noise: preparation, CCZ circuit and later rounds."""
