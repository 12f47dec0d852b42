"""The options that add users and items to a saved model for the length of one command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.options import file_option
from kpcomplete.support.errors import InputError

_PANEL = "New users and items"


@dataclass(frozen=True)
class Newcomers:
    ratings: Path | None
    features: tuple[Path | None, Path | None]
    weights: str | None

    @property
    def inputs(self) -> list[Path | None]:
        return [self.ratings, *self.features]


def newcomer_options(
    ratings: Annotated[
        Path | None, file_option(help="Fold in these ratings: by new users, of new items, or just more.", panel=_PANEL)
    ] = None,
    user_features: Annotated[Path | None, file_option(help="Features of users who came later.", panel=_PANEL)] = None,
    item_features: Annotated[Path | None, file_option(help="Features of items that came later.", panel=_PANEL)] = None,
    weights: options.Weights = None,
) -> Newcomers:
    if weights and not ratings:
        raise InputError("--weights names a column of --ratings, which is not given")
    return Newcomers(ratings, (user_features, item_features), weights)
