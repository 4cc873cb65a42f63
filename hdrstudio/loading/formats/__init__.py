"""One reader for each kind of developed file, and what they share."""
