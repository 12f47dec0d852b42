"""From a file, however packed and encoded, to rows of cells."""
