"""The figures that explain an alignment."""
