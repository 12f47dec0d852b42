"""The model file.

docs/model-file.md describes the format. A change to it needs a new version, a migration and a saved fixture.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.lists.choice import Choice
from kpcomplete.model.archive import DAMAGE, ArchiveReader, starts_with, writing_archive
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.history import History
from kpcomplete.model.intervals import Calibration, Unrest
from kpcomplete.model.metrics import ItemErrors
from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.side.encoding import Column, Kind
from kpcomplete.side.features import SideFeatures
from kpcomplete.support.checks import known_fields
from kpcomplete.support.errors import InputError, printable
from kpcomplete.support.version import __version__

FORMAT_VERSION = 2
_HEADER = "kpcomplete.json"


def _feature_shapes(side: str) -> dict[str, str]:
    return {
        "starts": f"{side}s+1",
        "places": f"{side}-marks",
        "values": f"{side}-marks",
        "loadings": f"{side}-features+1 rank",
        "regression": f"{side}-features+1 {side}-outputs",
    }


# Each part's class, and the shape of each of its arrays. Its other fields are in the header, under its name.
_PARTS: dict[str, tuple[Any, dict[str, str]]] = {
    "fold_in": (FoldIn, {"loadings": "items rank", "ridge": "rank rank"}),
    "item_fold_in": (FoldIn, {"loadings": "items rank", "ridge": "rank rank"}),
    "scale": (ItemScale, dict.fromkeys(["centres", "spreads", "lows", "highs"], "items+1")),
    "choice": (Choice, {"vectors": "items+1 kept", "scales": "items+1", "values": "kept"}),
    "unrest": (Unrest, {"users": "users+1", "items": "items+1"}),
    "calibration": (Calibration, {"coefficients": "signs", "ratios": "held"}),
    "item_errors": (ItemErrors, dict.fromkeys(["counts", "squares", "squares_of_means"], "fitted-items")),
    "user_features": (SideFeatures, _feature_shapes("user")),
    "item_features": (SideFeatures, _feature_shapes("item")),
}
_WHOLE_NUMBERS = ("counts", "starts", "places")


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
        "has_weights": history.has_weights,
        "weight_unit": model.weight_unit,
        "users": model.users.ids,
        "items": model.items.ids,
    }
    arrays: dict[str, NDArray[Any]] = {"spectrum": model.spectrum, "levels": model.levels}
    for name, side in (("user", scorer.users), ("item", scorer.items)):
        arrays |= {f"{name}_{field.name}": getattr(side, field.name) for field in fields(side)}
    arrays["rated_counts"] = history.counts
    for name, (_, shapes) in _PARTS.items():
        if part := scorer.scale if name == "scale" else getattr(model, name):
            header[name] = {
                each.name: _plain(getattr(part, each.name)) for each in fields(part) if each.name not in shapes
            }
            arrays |= {f"{name}_{field}": getattr(part, field) for field in shapes}
    with writing_archive(file, _HEADER, header) as archive:
        for name, array in arrays.items():
            archive.add(name, array)
        for name, dtype in [("items", "<i4"), ("offsets", "<f8"), ("weights", "<f8")][: 2 + history.has_weights]:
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


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [asdict(each) if isinstance(each, Column) else each for each in value]
    return value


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

    parts = {part: _part(archive, part) for part in _PARTS if part in header}
    low, high = map(float, header["bounds"])
    sides = side("user"), side("item")
    scorer = Scorer(*sides, bool(header["has_biases"]), float(header["mean"]), (low, high), parts.pop("scale", None))
    counts = scorer.users.counts if is_first_format else archive.array("rated_counts", "users", "i")
    return Model(
        users=users,
        items=items,
        scorer=scorer,
        history=_history(archive, name, counts),
        spectrum=archive.array("spectrum", "rank"),
        levels=archive.array("levels", "levels"),
        settings=Settings(**known_fields(Settings, header["settings"])),
        report=FitReport.from_dict(header["report"]),
        weight_unit=header.get("weight_unit"),
        **parts,
    )


def _part(archive: ArchiveReader, name: str) -> Any:
    kind, shapes = _PARTS[name]
    given = known_fields(kind, archive.header[name])
    for field, shape in shapes.items():
        given[field] = archive.array(f"{name}_{field}", shape, "i" if field in _WHOLE_NUMBERS else "f")
    if kind is not SideFeatures:
        return kind(**given)
    columns = [replace(Column(**known_fields(Column, each)), kind=Kind(each["kind"])) for each in given.pop("columns")]
    features = SideFeatures(columns, **given)
    features.rows.check_format()  # scipy trusts indices once it has them
    return features


def _history(archive: ArchiveReader, name: str, counts: NDArray[Any]) -> History:
    if counts.min(initial=0) < 0:
        raise ValueError("the counts do not fit the rest")
    archive.sizes["ratings"] = int(counts.sum())

    def pieces(column: str) -> Iterator[NDArray[Any]]:
        with _naming_damage(name):
            found = archive.array(f"rated_{column}", "ratings", "i" if column == "items" else "f")
            if column == "items" and not 0 <= found.min() <= found.max() < archive.sizes["items"]:
                raise ValueError("rated_items does not fit the rest")
        yield found

    return History(counts, bool(archive.header.get("has_weights")), pieces)
