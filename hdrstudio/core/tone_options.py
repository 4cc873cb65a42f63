"""The tone options, under the name by which programs import them."""

from hdrstudio.core.options.tone import LIMITS, MAPPERS, Mapper, ToneOptions

__all__ = ["LIMITS", "MAPPERS", "Mapper", "ToneOptions"]
