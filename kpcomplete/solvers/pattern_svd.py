"""The top of the SVD of who rated what, with busy users and popular items damped."""

import numpy as np

from kpcomplete.solvers.shards.matrix import Answer, ByUser, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.solvers.thin import inner, mixed, orthonormal
from kpcomplete.support.arrays import Floats, Mask

# Of more entries than this, an even sample of the users stands for all.
_ENOUGH_ENTRIES = 16_000_000


def top_of_pattern(
    shards: Shards, user_scale: Floats, item_scale: Floats, start: Floats, steps: int, mean_weight: float | None = None
) -> tuple[Floats, Floats]:
    """Roughly, by power steps from `start`, the right singular vectors and the values, largest first, of the matrix
    that has `user_scale[u] * item_scale[i]` on each entry. With a `mean_weight`, each is multiplied by
    sqrt(weight / mean_weight). Nothing with a row for each user leaves a shard.
    """
    stride = 1 + len(shards) // _ENOUGH_ENTRIES
    if stride > 1:
        shards = shards.derive(_of_users, ByUser(np.arange(shards.shape[0]) % stride == 0))
    squares, item_scale = ByUser(stride * user_scale.astype(np.float32) ** 2), item_scale.astype(np.float32)[:, None]

    def gram_times(right: Floats) -> Floats:
        return np.asarray(item_scale * shards.ask(_gram_times, squares, item_scale * right, mean_weight)[0])

    right = start
    for _ in range(steps):
        right = orthonormal(gram_times(right))
    values, axes = np.linalg.eigh(inner(right, gram_times(right)).astype(np.float64))
    kept = values > 10 * np.finfo(np.float32).eps * values.max()
    return mixed(right, axes[:, kept][:, ::-1]), np.sqrt(values[kept][::-1])


def _of_users(shard: Shard, is_kept: Mask) -> Shard:
    return shard.select(np.repeat(is_kept, shard.pattern.counts))


def _gram_times(shard: Shard, squares: Floats, right: Floats, mean_weight: float | None) -> Answer:
    pattern, entries = shard.pattern, np.ones(len(shard.pattern), dtype=np.float32)
    if mean_weight and shard.weights is not None:
        entries *= np.sqrt(shard.weights / mean_weight)
    return (pattern.transposed_times(entries, squares[:, None] * pattern.times(entries, right)),)
