"""The names of rows and columns that sum up the others."""

import re

from kpcomplete.ratings.names import is_sum_name

# 'Total Recall' and 'Mean Girls' are films, so only a few nouns may follow.
_SUMMED = re.compile(
    r"(overall |group )?(total|average|avg|mean|median)\.?([ _](of )?(score|rating|point|grade|mark|rank|vote)s?)?\W*",
    re.IGNORECASE,
)
_OF_A_COLUMN = re.compile(r"(count|variance|std?\.? ?dev|standard deviation|m(in|ax)imum)\W*", re.IGNORECASE)


def names_summary_column(name: str) -> bool:
    return is_sum_name(name) or bool(_SUMMED.fullmatch(name.strip()))


def names_summary_row(name: str) -> bool:
    """Rows called 'Count' or 'Std dev' are summaries too, though a column of that name may hold real values."""
    return names_summary_column(name) or bool(_OF_A_COLUMN.fullmatch(name.strip()))
