"""Compiling, threads, progress and files that appear whole."""
