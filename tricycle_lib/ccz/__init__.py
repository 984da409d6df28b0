"""Constant-depth CCZ circuits between three blocks of a code, and the states they yield."""
