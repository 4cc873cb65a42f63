"""From photosites to colours."""
