"""Read a table column by column, together with the way it was written, so that it can be given back filled."""
