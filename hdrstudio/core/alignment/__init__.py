"""The records that alignment hands to the later stages and to the inspector."""
