"""Tell which layout a sheet has, and read it."""

from collections.abc import Iterator

from kpcomplete.ratings.layouts.columns import find_columns
from kpcomplete.ratings.layouts.entries import Entries, Reading
from kpcomplete.ratings.layouts.heading import find_heading
from kpcomplete.ratings.layouts.triplets import read_triplets


def read_entries(reading: Reading) -> Iterator[Entries]:
    if not reading.sheet.sample:
        raise reading.summary.error("is empty")
    columns = find_columns(reading, find_heading(reading))
    reading.summary.layout = f"triplets {reading.sheet.form}; {columns}"
    return read_triplets(reading, columns)
