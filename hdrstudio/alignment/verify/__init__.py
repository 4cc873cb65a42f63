"""Whether an alignment can be trusted, and what to tell the photographer."""
