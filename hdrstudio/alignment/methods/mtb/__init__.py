"""Ward's median threshold bitmaps."""
