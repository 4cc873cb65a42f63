"""The ways of fitting a scene's range to the screen's."""
