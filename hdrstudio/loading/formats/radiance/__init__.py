"""Formats that hold linear light as floats."""
