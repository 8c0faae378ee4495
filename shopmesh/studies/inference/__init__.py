"""Makes a shop's profile from its order book, or from its step log with a check against it."""
