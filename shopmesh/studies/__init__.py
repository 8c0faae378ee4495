"""What runs on files alone, with no server."""
