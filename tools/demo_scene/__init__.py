"""Renders the demo bracket: a sunlit room, shot through a simulated hand-held camera."""
