"""Which frames may contribute where."""
