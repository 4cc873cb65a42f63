"""Exposures and clipping levels, measured from the pixels."""
