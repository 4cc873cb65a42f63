"""Equirectangular frames, aligned as rotations of the sphere."""
