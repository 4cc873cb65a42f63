"""Readers of the metadata that travels on as XMP."""
