"""Register shops and make their profiles."""
