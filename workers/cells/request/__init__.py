"""What a cell design is asked for, and whether any layout can meet it."""
