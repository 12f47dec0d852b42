"""From text, however encoded, to rows of cells."""
