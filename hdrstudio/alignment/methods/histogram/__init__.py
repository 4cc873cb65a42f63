"""Guthier's row and column histograms."""
