"""Makes a shop's profile from its step log, and checks it against that log."""
