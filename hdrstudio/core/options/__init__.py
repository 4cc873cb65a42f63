"""What the user can choose. Light to import, for the command line's help."""
