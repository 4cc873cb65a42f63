"""The middle of the window: the canvas, its tools and the figures."""
