"""The searches for one transform: our own, and a folder for each paper's."""
