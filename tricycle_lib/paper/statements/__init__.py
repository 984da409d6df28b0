"""The paper's general statements, as things to compute."""
