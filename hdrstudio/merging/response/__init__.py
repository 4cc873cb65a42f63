"""The camera's response curve."""
