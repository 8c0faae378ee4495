"""Shop profiles as documents (TOML, JSON) and as tables."""
