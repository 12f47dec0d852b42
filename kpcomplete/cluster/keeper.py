"""What a worker does with its *groups*: runs of users, each held as `LocalShards`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import Answer, ByUser, combined
from kpcomplete.solvers.thin import aligned_zeros
from kpcomplete.support.threads import using_threads

RATINGS = 0
"""The serial number of the shards that all others derive from."""


@dataclass(frozen=True, eq=False)
class WorkOrder:
    """Work on the shards whose serial number is first in `sources`, with the operands of each of some groups.

    `...` stands for the next of the other sources. An operand that the groups share is one object, and so travels once.
    """

    work: Callable[..., Any]
    sources: tuple[int, ...]
    operands: dict[int, list[Any]]


@dataclass(frozen=True, eq=False)
class Message:
    """The shards to derive, oldest first, then the work that is asked for, and the shards to keep afterwards."""

    derivations: dict[int, WorkOrder]
    order: WorkOrder
    kept: set[int]


@dataclass(frozen=True, eq=False)
class Reply:
    """An answer in two halves: `own` has each group's rows, and `sums` the totals. Each has None for the other's."""

    own: dict[int, Answer]
    sums: Answer


class Keeper:
    """A Dask actor, so that a question goes straight to the worker and costs one round trip."""

    def __init__(self, groups: list[int], *ratings: LocalShards) -> None:
        from distributed import get_worker

        self._threads = int(get_worker().state.nthreads)
        self._held = {RATINGS: dict(zip(groups, ratings, strict=True))}

    def call(self, method: str, *arguments: Any) -> Reply | Exception:
        """A fault in the work is returned, which tells it from one in the worker."""
        try:
            reply: Reply = getattr(self, method)(*arguments)
        except Exception as error:
            return error
        return reply

    def answer(self, message: Message) -> Reply:
        answers = self._carry_out(message, lambda shards, work, operands: shards.answer(work, *operands))
        own = {group: tuple(part if _is_own(part) else None for part in each) for group, each in answers.items()}
        return Reply(own, added([tuple(None if _is_own(part) else part for part in each) for each in answers.values()]))

    def from_shard(self, message: Message, at: int) -> Reply:
        """The result of a group's shard of this number, or nothing if it has fewer."""

        def run(shards: LocalShards, work: Callable[..., Any], operands: list[Any]) -> Answer:
            return (shards.run(work, operands, at),) if at < shards.shard_count else ()

        return Reply(self._carry_out(message, run), ())

    def _carry_out(self, message: Message, how: Callable[..., Answer]) -> dict[int, Answer]:
        with using_threads(self._threads):
            for serial, order in message.derivations.items():
                self._held[serial] = self._on_groups(order, lambda shards, work, own: shards.derive(work, *own))
            self._held = {serial: self._held[serial] for serial in message.kept}
            return self._on_groups(message.order, how)

    def _on_groups(self, order: WorkOrder, how: Callable[..., Any]) -> dict[int, Any]:
        results, copies = {}, dict[int, Any]()
        for group, operands in order.operands.items():
            shards = (self._held[serial][group] for serial in order.sources)
            copies |= {id(each): _aligned(each) for each in operands if id(each) not in copies}
            first, filled = next(shards), [next(shards) if each is ... else copies[id(each)] for each in operands]
            results[group] = how(first, order.work, filled)
        return results


def added(halves: Sequence[Answer]) -> Answer:
    # Arrays arrive read-only, and a shard may answer with one of its own.
    first = tuple(part.copy() if isinstance(part, np.ndarray) and halves[1:] else part for part in halves[0])
    return combined([first, *halves[1:]])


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
