"""From bytes to rows of cells: packing, encodings, and one module for each file format."""
