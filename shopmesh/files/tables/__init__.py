"""From rows of cells to a table: its header, its columns, and how it spells its values."""
