"""What this process may use of the machine."""

import ctypes
import gc
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8


def available_cores(root: Path = Path("/")) -> int:
    """The cores that `taskset`, a batch scheduler and a container's CPU quota leave to this process."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(max(1, math.ceil(quota)) for quota in _cpu_quotas(root))])


@contextmanager
def importing() -> Iterator[None]:
    """Imports leave no garbage, and searching their objects for it takes a twentieth of a small fit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def keep_freed_memory() -> None:
    """Have glibc reuse large blocks, for the rest of the process. A fresh page costs more to map than to fill."""
    _tune_malloc({_M_TRIM_THRESHOLD: 2**31 - 1, _M_MMAP_MAX: 0, _M_ARENA_MAX: 1})


def return_freed_memory() -> None:
    """Have glibc give large blocks back at once. By default it keeps those under 32 MB, which count against a limit."""
    _tune_malloc({_M_MMAP_THRESHOLD: 2**22, _M_TRIM_THRESHOLD: 2**25, _M_ARENA_MAX: 1})


def _tune_malloc(options: dict[int, int]) -> None:
    with suppress(OSError, AttributeError, TypeError):  # there is no mallopt on macOS or Windows
        set_option = ctypes.CDLL(None).mallopt
        for option, value in options.items():
            set_option(option, value)


def _cpu_quotas(root: Path) -> Iterator[float]:
    """The quota, in cores, of each Linux control group that holds this process, in either version's files."""
    for folder in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max", or -1
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0 and period > 0:
                    yield quota / period


def _control_groups(root: Path) -> Iterator[Path]:
    """Each group and its ancestors. A container sees its own group at the top, whatever path it is told."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / each for each in (group, *group.parents))
