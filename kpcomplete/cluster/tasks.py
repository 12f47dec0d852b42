"""What a worker does with its *groups*: runs of users, each held as `LocalShards`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import Answer, ByUser, combined
from kpcomplete.solvers.thin import aligned_zeros
from kpcomplete.support.threads import using_threads


@dataclass(frozen=True, eq=False)
class WorkOrder:
    """Work for some groups, with the operands of each. `...` stands where other shards go.

    An operand that the groups share is one object, and so travels once.
    """

    work: Callable[..., Any]
    operands: list[list[Any]]

    @property
    def nbytes(self) -> int:
        arrays = [each.rows if isinstance(each, ByUser) else each for own in self.operands for each in own]
        return sum(each.nbytes for each in arrays if isinstance(each, np.ndarray))

    def filled(self, at: int, others: Sequence[LocalShards]) -> list[Any]:
        remaining = iter(others)
        return [next(remaining) if each is ... else _aligned(each) for each in self.operands[at]]


@dataclass(frozen=True, eq=False)
class Reply:
    """An answer in two halves: `own` has each group's rows, and `sums` the totals. Each has None for the other's."""

    own: list[Answer]
    sums: Answer


def answer(order: WorkOrder, groups: list[list[LocalShards]]) -> Reply:
    """Each of `groups` is the shards to ask, and then any that are operands."""
    with using_threads(_threads()):
        answers = [shards.answer(order.work, *order.filled(at, others)) for at, (shards, *others) in enumerate(groups)]
        own = [tuple(part if _is_own(part) else None for part in each) for each in answers]
        return Reply(own, added([tuple(None if _is_own(part) else part for part in each) for each in answers]))


def derive(order: WorkOrder, shards: LocalShards, *others: LocalShards) -> LocalShards:
    with using_threads(_threads()):
        return shards.derive(order.work, *order.filled(0, others))


def from_shard(order: WorkOrder, at: int, shards: LocalShards, *others: LocalShards) -> list[Any]:
    """The result of a group's shard of this number, or nothing if it has fewer."""
    return [shards.run(order.work, order.filled(0, others), at)] if at < shards.shard_count else []


def added(halves: list[Answer]) -> Answer:
    # Dask may rerun a task, so what it was given must stay as it was.
    first = tuple(part.copy() if isinstance(part, np.ndarray) and halves[1:] else part for part in halves[0])
    return combined([first, *halves[1:]])


def own_half(reply: Reply) -> Reply:
    return Reply(reply.own, ())


def summed_half(reply: Reply) -> Answer:
    return reply.sums


def _is_own(part: object) -> bool:
    return isinstance(part, ByUser | list)


def _aligned(operand: Any) -> Any:
    """Arrays arrive read-only and at any address, and the kernels are quicker on whole cache lines."""
    if isinstance(operand, ByUser):
        return ByUser(_aligned(operand.rows))
    if not (isinstance(operand, np.ndarray) and operand.ndim == 2):
        return operand
    copy = aligned_zeros(len(operand), operand.shape[1], operand.dtype)
    copy[:] = operand
    return copy


def _threads() -> int:
    from distributed import get_worker

    return int(get_worker().state.nthreads)
