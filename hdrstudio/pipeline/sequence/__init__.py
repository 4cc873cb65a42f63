"""A run of repeating brackets as numbered frames."""
