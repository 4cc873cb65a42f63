"""Files to a Bracket."""
