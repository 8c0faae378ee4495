"""Works out where a shop's jobs stand, and which are yet to come, from what it has reported."""
