"""A batch whose stacks are one set, such as the tiles of a panorama."""
