"""Local alignment: the displacement field that remains after a frame's transform."""
