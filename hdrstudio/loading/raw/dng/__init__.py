"""What a DNG says that LibRaw does not act on."""
