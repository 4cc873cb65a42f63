"""Finding, reading and safely writing files that are not photographs."""
