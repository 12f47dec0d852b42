"""The model file.

docs/model-file.md describes the format. A change to it needs a new version, a migration and a saved fixture.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.model.archive import DAMAGE, ArchiveReader, starts_with, writing_archive
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.history import ColumnReader, History
from kpcomplete.model.model import Model
from kpcomplete.model.parts import Section, load_parts
from kpcomplete.model.report import FitReport
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.support.checks import known_fields
from kpcomplete.support.errors import InputError, printable
from kpcomplete.support.version import __version__

FORMAT_VERSION = 3
_HEADER = "kpcomplete.json"


def write_model(model: Model, file: BinaryIO) -> None:
    scorer, history = model.scorer, model.history
    header = {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "settings": model.settings.to_dict(),
        "report": model.report.to_dict(),
        "has_biases": scorer.has_biases,
        "mean": scorer.mean,
        "bounds": scorer.bounds,
        "has_weights": "weights" in history.names,
        "weight_unit": model.weight_unit,
        "users": model.users.ids,
        "items": model.items.ids,
    }
    arrays: dict[str, NDArray[Any]] = {"spectrum": model.spectrum, "levels": model.levels}
    for name, side in (("user", scorer.users), ("item", scorer.items)):
        arrays |= {f"{name}_{field.name}": getattr(side, field.name) for field in fields(side)}
    arrays["rated_counts"] = history.counts
    sections = {"fold_in": model.fold_in, "item_fold_in": model.item_fold_in, "scale": scorer.scale, **model.parts}
    for key, section in sections.items():
        if section:
            header[key] = section.header()
            arrays |= {f"{key}_{name}": array for name, array in section.arrays().items()}
    with writing_archive(file, _HEADER, header) as archive:
        for name, array in arrays.items():
            archive.add(name, array)
        for name in history.names:
            dtype = "<i4" if name == "items" else "<f8"
            archive.add_pieces(f"rated_{name}", history.pieces(name), int(history.counts.sum()), dtype)


def read_model(source: str | Path) -> Model:
    """Read a model from a file, a pipe, or standard input ("-"). Its ratings are read, and checked, when needed."""
    name = "standard input" if str(source) == "-" else printable(str(source))
    return model_in(_open(source, name), name)


def model_in(file: BinaryIO, name: str) -> Model:
    """The model in an open file, which stays open for as long as the model's ratings may be needed."""
    if not starts_with(file, _HEADER):
        file.close()
        raise InputError(f"{name}: is not a kpcomplete model; 'kpcomplete fit' makes one")
    with _naming_damage(name):
        archive = ArchiveReader(file, _HEADER)
        if (version := archive.header["format_version"]) <= FORMAT_VERSION:
            return _assemble(archive, name)
    raise InputError(
        f"{name}: the model has format version {version}, and this kpcomplete reads up to {FORMAT_VERSION}: "
        "upgrade kpcomplete"
    )


def is_model_file(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return starts_with(file, _HEADER)


def _open(source: str | Path, name: str) -> BinaryIO:
    if str(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped in: name a model file")
        return io.BytesIO(sys.stdin.buffer.read())
    try:
        return Path(source).open("rb") if Path(source).is_file() else io.BytesIO(Path(source).read_bytes())
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {str(error.strerror).lower()}") from error


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise InputError(f"{name}: the model is truncated or damaged ({printable(str(error))})") from error


def _assemble(archive: ArchiveReader, name: str) -> Model:
    header, is_first_format = archive.header, archive.header["format_version"] == 1
    users, items = Vocabulary(header["users"]), Vocabulary(header["items"])
    archive.sizes = {"users": len(users), "users+1": len(users) + 1, "items": len(items), "items+1": len(items) + 1}

    def side(name: str) -> Side:
        counts = archive.array(f"{name}_counts", f"{name}s", "i")
        is_new = np.zeros(len(counts), bool) if is_first_format else archive.array(f"{name}_is_new", f"{name}s", "b")
        factors, biases = (
            archive.array(f"{name}_factors", f"{name}s+1 rank"),
            archive.array(f"{name}_biases", f"{name}s+1"),
        )
        return Side(factors, biases, counts, is_new)

    low, high = map(float, header["bounds"])
    scale = ItemScale.load(Section(archive, "scale")) if "scale" in header else None
    scorer = Scorer(side("user"), side("item"), bool(header["has_biases"]), float(header["mean"]), (low, high), scale)
    counts = scorer.users.counts if is_first_format else archive.array("rated_counts", "users", "i")
    if counts.min(initial=0) < 0:
        raise ValueError("the counts do not fit the rest")
    archive.sizes["ratings"] = int(counts.sum())
    parts = load_parts(archive)
    columns = ["items", "offsets", *["weights"] * bool(header.get("has_weights"))]
    columns += [column for part in parts.values() for column in part.rating_columns]
    return Model(
        users=users,
        items=items,
        scorer=scorer,
        history=History(counts, columns, _column_reader(archive, name)),
        fold_in=FoldIn.load(Section(archive, "fold_in")),
        spectrum=archive.array("spectrum", "rank"),
        levels=archive.array("levels", "levels"),
        settings=Settings(**known_fields(Settings, header["settings"])),
        report=FitReport.from_dict(header["report"]),
        weight_unit=header.get("weight_unit"),
        item_fold_in=FoldIn.load(Section(archive, "item_fold_in")) if "item_fold_in" in header else None,
        parts=parts,
    )


def _column_reader(archive: ArchiveReader, name: str) -> ColumnReader:
    def pieces(column: str) -> Iterator[NDArray[Any]]:
        with _naming_damage(name):
            found = archive.array(f"rated_{column}", "ratings", "i" if column == "items" else "f")
            if column == "items" and not 0 <= found.min() <= found.max() < archive.sizes["items"]:
                raise ValueError("rated_items does not fit the rest")
        yield found

    return pieces
