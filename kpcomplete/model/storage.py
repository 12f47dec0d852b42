"""The model file: an uncompressed zip of .npy arrays and one JSON header, which is read without pickle.

docs/model-file.md describes the format. A change to it needs a new version, a migration and a saved fixture.
"""

import io
import json
import os
import sys
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.checks import known_fields
from kpcomplete.errors import InputError, printable
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.version import __version__

FORMAT_VERSION = 1
_HEADER = "kpcomplete.json"
_ZIP_START = b"PK\3\4"
_NAME_OFFSET = 30
_FOLD_IN_NUMBERS = ("bias_ridge", "shrinkage", "weight_power", "mean_count")
_DAMAGE = (zipfile.BadZipFile, EOFError, OSError, KeyError, TypeError, ValueError, RuntimeError, SyntaxError)


def write_model(model: Model, file: BinaryIO) -> None:
    scorer = model.scorer
    header = {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "settings": model.settings.to_dict(),
        "report": model.report.to_dict(),
        "has_biases": scorer.has_biases,
        "mean": scorer.mean,
        "bounds": scorer.bounds,
        "fold_in": {name: getattr(model.fold_in, name) for name in _FOLD_IN_NUMBERS},
        "users": model.users.ids,
        "items": model.items.ids,
    }
    arrays: dict[str, NDArray[Any]] = {
        "spectrum": model.spectrum,
        "levels": model.levels,
        "rated_items": model.rated_items,
        "rated_offsets": model.rated_offsets,
        "fold_in_loadings": model.fold_in.loadings,
        "fold_in_ridge": model.fold_in.ridge,
    }
    for name, side in (("user", scorer.users), ("item", scorer.items)):
        arrays |= {f"{name}_factors": side.factors, f"{name}_biases": side.biases, f"{name}_counts": side.counts}
    with zipfile.ZipFile(_Unseekable(file), "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_model(source: str | Path) -> Model:
    """Read a model from a file, a pipe, or standard input ("-")."""
    name = "standard input" if str(source) == "-" else printable(str(source))
    with _open(source, name) as file:
        if not _starts_like_model(file):
            raise InputError(f"{name}: is not a kpcomplete model; 'kpcomplete fit' makes one")
        try:
            with zipfile.ZipFile(file) as archive:
                if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                    raise ValueError("it has been compressed")
                header = json.loads(archive.read(_HEADER))
                if header["format_version"] <= FORMAT_VERSION:
                    return _assemble(header, archive)
        except _DAMAGE as error:
            raise InputError(f"{name}: the model is truncated or damaged ({printable(str(error))})") from error
    raise InputError(
        f"{name}: the model has format version {header['format_version']}, and this kpcomplete reads up to "
        f"{FORMAT_VERSION}: upgrade kpcomplete"
    )


def is_model_file(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return _starts_like_model(file)


def _open(source: str | Path, name: str) -> BinaryIO:
    if str(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped in: name a model file")
        return io.BytesIO(sys.stdin.buffer.read())
    try:
        return Path(source).open("rb") if Path(source).is_file() else io.BytesIO(Path(source).read_bytes())
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {str(error.strerror).lower()}") from error


def _starts_like_model(file: BinaryIO) -> bool:
    start = file.read(_NAME_OFFSET + len(_HEADER))
    return start.startswith(_ZIP_START) and start.endswith(_HEADER.encode())


def _assemble(header: dict[str, Any], archive: zipfile.ZipFile) -> Model:
    def array(name: str, *shape: int, kind: str = "f") -> NDArray[Any]:
        """The named array, checked against a shape in which -1 is any length."""
        with archive.open(f"{name}.npy") as member:
            found = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # reaching the end is what verifies the checksum
                raise ValueError(f"{name} is too long")
        fits = all(wanted in (-1, length) for wanted, length in zip(shape, found.shape, strict=True))
        if not (fits and found.dtype.kind == kind and np.isfinite(found).all()):
            raise ValueError(f"{name} does not fit the rest")
        return found

    def side(name: str, count: int) -> Side:
        factors, biases = array(f"{name}_factors", count + 1, rank), array(f"{name}_biases", count + 1)
        return Side(factors, biases, array(f"{name}_counts", count, kind="i"))

    users, items, spectrum = Vocabulary(header["users"]), Vocabulary(header["items"]), array("spectrum", -1)
    rank, (low, high) = len(spectrum), header["bounds"]
    sides = side("user", len(users)), side("item", len(items))
    scorer = Scorer(*sides, bool(header["has_biases"]), float(header["mean"]), (float(low), float(high)))
    rated_items = array("rated_items", int(scorer.users.counts.sum()), kind="i")
    if rated_items.min() < 0 or rated_items.max() >= len(items) or scorer.users.counts.min() < 0:
        raise ValueError("rated_items does not fit the rest")
    numbers = {name: float(header["fold_in"][name]) for name in _FOLD_IN_NUMBERS}
    return Model(
        users=users,
        items=items,
        scorer=scorer,
        fold_in=FoldIn(array("fold_in_loadings", len(items), rank), array("fold_in_ridge", rank, rank), **numbers),
        spectrum=spectrum,
        rated_items=rated_items,
        rated_offsets=array("rated_offsets", len(rated_items)),
        levels=array("levels", -1),
        settings=Settings(**known_fields(Settings, header["settings"])),
        report=FitReport.from_dict(header["report"]),
    )


class _Unseekable(io.RawIOBase):
    """Keeps zipfile from going back to patch headers, which a pipe or a file opened to append cannot do."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any) -> int:
        return self._file.write(data)
