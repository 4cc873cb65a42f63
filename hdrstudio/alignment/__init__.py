"""A Bracket to an Alignment."""
