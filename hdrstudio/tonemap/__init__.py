"""Radiance to a picture that a screen can show."""
