"""Sizes past which input is refused. All are far above real use."""

LINE_BYTES = 128 * 2**20
TEXT_BYTES = 64 * 2**30
# Spreadsheets and arrays are read whole, as is a zip or Parquet file that arrives through a pipe.
WHOLE_FILE_BYTES = 2 * 2**30
DENSE_CELLS = 250_000_000
# A table that is written back is held whole, gaps and all.
TABLE_CELLS = 50_000_000
# Past this many rows, times that nobody asked for are not kept to see whether a repeat was older.
ROWS_CHECKED_FOR_AGE = 2**20
# A stream of pairs waits for at most this many rows for a date that shows whether the day comes first.
PAIRS_HELD_FOR_DATES = 2**21
