"""What a user can ask of lists. Only the standard library is imported, to keep `--help` quick."""

from enum import StrEnum


class RankBy(StrEnum):
    RATING = "rating"
    CHOICE = "choice"
