"""The audit of *Magic tricycles*, which is the library's first user."""
