"""`shopmesh demo`: simulated shops, played against a real Redis and real workers."""
