"""What the window knows, and the workers that keep it up to date. No widgets."""
