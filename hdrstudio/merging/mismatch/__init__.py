"""Frames that no one curve makes agree: too far apart, or of different white balance."""
