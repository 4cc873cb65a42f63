"""Frames and matrices to aligned rows."""
