"""Keep the products that orders may name in place of steps."""
