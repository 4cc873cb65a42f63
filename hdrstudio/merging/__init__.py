"""Aligned rows to Radiance."""
