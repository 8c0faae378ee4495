"""Events in, live state out."""
