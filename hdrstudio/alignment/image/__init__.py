"""A frame as the searches see it: grey pyramids on a common tone scale."""
