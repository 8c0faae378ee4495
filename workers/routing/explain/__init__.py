"""Says why each order went where it did."""
