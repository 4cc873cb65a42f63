"""Camera RAW files."""
