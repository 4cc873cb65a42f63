"""Align, inspect and merge hand-held exposure brackets."""
