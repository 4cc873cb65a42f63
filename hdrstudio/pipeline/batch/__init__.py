"""Many stacks into one folder."""
