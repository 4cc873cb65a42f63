"""Equirectangular panoramas: their geometry, their tags and their join."""
