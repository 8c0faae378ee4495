"""Push decisions and other events to an HTTP address."""
