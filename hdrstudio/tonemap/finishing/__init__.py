"""What the photographer changes after that."""
