"""A shop's turnaround model: its inputs, its parts and its stored form."""
