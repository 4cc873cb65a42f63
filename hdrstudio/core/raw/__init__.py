"""What later stages need to know of a RAW frame."""
