"""Formats that imageio reads, wherever it keeps their full depth."""
