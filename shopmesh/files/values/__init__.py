"""What one cell can hold: names, numbers, lists and times, as people spell them."""
