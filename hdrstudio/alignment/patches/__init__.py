"""Patches tracked between two frames, and the transform that they support."""
