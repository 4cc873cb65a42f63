"""What every stage shares: frames, geometry, options, errors, progress and the thread pool."""
