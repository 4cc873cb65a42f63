"""The one place that orders the stages, for the window and the command line alike."""
