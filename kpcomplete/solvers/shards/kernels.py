"""Choose between the kernels in numpy and the compiled ones."""

from importlib.util import find_spec

from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.support.errors import import_extra

# With fewer ratings, compiled kernels save less time than numba takes to load.
RATINGS_TO_COMPILE = 700_000


def kernels_for(count: int, compiled: bool | None) -> type[Pattern]:
    """The kernels for this many ratings, unless `compiled` says which."""
    if not (count >= RATINGS_TO_COMPILE and find_spec("numba") if compiled is None else compiled):
        return Pattern
    import_extra("numba", "fast", "compiling the kernels")
    from kpcomplete.solvers.shards.compiled import CompiledPattern

    return CompiledPattern
