"""The viewer's pixels."""
