"""Give several commands one group of options."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def takes(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """Show `build`'s parameters as a command's options, and pass the command its result as the argument `name`."""
    shared = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            built = build(**{each: given.pop(each) for each in shared})
            command(**given, **{name: built})

        own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != name]
        run.__dict__["__signature__"] = inspect.Signature([*own, *shared.values()])
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *shared.values()]}
        return run

    return decorate
