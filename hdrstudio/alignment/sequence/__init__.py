"""Registration along a run of exposures, as in HDR video."""
