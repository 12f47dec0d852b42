"""A command's help: its examples, the few options that most people need, and then the rest in named groups."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from typer.core import TyperCommand

from kpcomplete.cli.options.groups import Command

MAIN, OTHER = "Main options", "Other options"
# An option names its group as its `panel`. A group that is not listed here comes before "Output".
_FIRST = ("Arguments", MAIN, "Model", "Grid", "Split", "Lists", "Predictions", "Time")
_LAST = ("Output", "Reading", "Solver", "Running", OTHER)
_PLACEHOLDERS = {"int": "N", "float": "X", "str": "TEXT"}
_WIDEST_NAME = 22


@dataclass(frozen=True)
class Guide:
    """`examples` maps what each one does to its command line, and `main` holds flags such as "--output"."""

    examples: dict[str, str]
    main: Sequence[str]


def guide(examples: dict[str, str], main: Sequence[str]) -> Callable[[Command], Command]:
    """Give a command the examples and the main options that its help opens with."""

    def decorate(command: Command) -> Command:
        command.__dict__["guide"] = Guide(examples, main)
        return command

    return decorate


class GuidedCommand(TyperCommand):
    @property
    def guide(self) -> Guide:
        found: Guide = vars(self.callback)["guide"]
        return found

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        with formatter.section("Examples" if len(self.guide.examples) > 1 else "Example"):
            for purpose, line in self.guide.examples.items():
                formatter.write(f"  # {purpose}\n  {line}\n")  # never wrapped, so that it can be pasted
        for title, parameters in self._groups(ctx).items():
            with formatter.section(title):
                rows = [(_spelling(each, ctx).ljust(_WIDEST_NAME), _meaning(each)) for each in parameters]
                formatter.write_dl(rows, col_max=_WIDEST_NAME)

    def _groups(self, ctx: Any) -> dict[str, list[Any]]:
        parameters: list[Any] = self.get_params(ctx)
        by_flag = {flag: each for each in parameters for flag in each.opts}
        groups: dict[str, list[Any]] = {title: [] for title in _FIRST}
        groups[MAIN] = [by_flag[flag] for flag in self.guide.main]
        for each in parameters:
            if each not in groups[MAIN]:
                title = "Arguments" if _is_argument(each) else each.rich_help_panel or OTHER
                groups.setdefault(title, []).append(each)
        titles = [*(title for title in groups if title not in _LAST), *_LAST]
        return {title: groups[title] for title in titles if groups.get(title)}


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _spelling(parameter: Any, ctx: Any) -> str:
    """As in `-o, --output FILE`. Typer's own placeholders, such as `<int>` and `<rmse|nmae>`, are made to match."""
    if _is_argument(parameter):
        return str(parameter.metavar)
    return re.sub(r"<(.*)>", lambda found: _PLACEHOLDERS.get(found[1], found[1]), parameter.get_help_record(ctx)[0])


def _meaning(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.help)
    if parameter.required:
        return f"{parameter.help} Required."
    default = parameter.default
    if isinstance(parameter.show_default, str):
        default = parameter.show_default
    elif parameter.is_flag:
        default = parameter.opts[0] if default else None
    return str(parameter.help) if default is None else f"{parameter.help} Default: {default}."
