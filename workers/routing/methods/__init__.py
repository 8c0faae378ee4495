"""The methods that choose a shop for each order of a batch."""
