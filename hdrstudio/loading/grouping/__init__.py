"""A card of photographs sorted into brackets."""
