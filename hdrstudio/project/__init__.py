"""The state that the user edits and saves, free of Qt."""
