"""From lines of text to rows of cells, for all the formats that are text."""
