"""Kinds of file that are not read, known by their first bytes, and what to do about each."""

import re

_ADVICE = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "is a tar, zstd, 7z or rar archive: unpack it first",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data: fetch the file with 'git lfs pull'",
    rb"MATLAB \d\.\d MAT-file": "is a MATLAB file: save the matrix as CSV with writematrix, "
    "or load it with scipy.io.loadmat and save it with scipy.sparse.save_npz",
    rb"(?:[-+]?[0-9.]+(?:[ \t]+[0-9]+:[-+0-9.eE]+){2,}[ \t]*\r?\n)+(?:[-+0-9.eE: \t\r]*)\Z": "is in the libFM or "
    "libSVM format (rating user:1 item:1): rewrite each line as user,item,rating",
    rb"\x89HDF\r\n": "is an HDF5 file: save the table as CSV or Parquet",
    rb"\$FL[23]@|<stata_dta>": "is an SPSS or Stata file: export it as CSV",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "is an R data file: save the table with write.csv",
    rb"ARROW1\0": "is an Arrow or Feather file: save it as Parquet",
    rb"SQLite format 3\0": "is an SQLite database: export the table as CSV",
    rb"\x80[\2-\5]": "is a Python pickle, which is never opened: save the table as CSV or Parquet",
    rb"(?:\xef\xbb\xbf)?\s*(?:<[?!]|<html)": "looks like XML or HTML, which cannot be read: save it as CSV",
}


def foreign_kind(head: bytes) -> str | None:
    """What the file is and what to do, if it is of a kind that cannot be read."""
    return next((advice for pattern, advice in _ADVICE.items() if re.match(pattern, head, re.DOTALL)), None)
