"""What if: a shop's jobs under its present profile and under a changed one, with the same luck."""
