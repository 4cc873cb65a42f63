"""The stack browser."""
