"""Find the distinct spellings in an array of bytes, by hashing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.support.arrays import Indices

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def factorise(spellings: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """`distinct` and `codes`, such that `distinct[codes]` is the array.

    It holds bytes objects, or fixed-width bytes made of whole 64-bit words.
    """
    if spellings.dtype.kind == "S":
        words = spellings.view("<u8").reshape(len(spellings), spellings.itemsize // 8)
        keys = words[:, 0]
        for word in words.T[1:]:
            keys = (keys ^ (keys >> 29)) * _MIXER + word
        examples, codes = group_keys(keys)
        if words.shape[1] == 1 or np.array_equal(words[examples][codes], words):
            return spellings[examples], codes
    positions: dict[bytes, int] = {}
    codes = np.array([positions.setdefault(text, len(positions)) for text in spellings.tolist()], dtype=np.int32)
    return np.array(list(positions), dtype=object), codes


def group_keys(keys: NDArray[np.uint64]) -> tuple[Indices, Indices]:
    """One position of each distinct key, and each key's group.

    This hashes, which is several times quicker than numpy.unique and spares a small file the import of pandas.
    """
    example_of = _examples(keys)
    examples = np.flatnonzero(example_of == np.arange(len(keys), dtype=np.int32))
    group_of = np.empty(len(keys), dtype=np.int32)
    group_of[examples] = np.arange(len(examples))
    return examples, group_of.take(example_of)


def _examples(keys: NDArray[np.uint64]) -> Indices:
    """For each key, a position that holds it: the same position for equal keys."""
    bits = len(keys).bit_length() + 1
    keys = (keys ^ (keys >> 29)) * _MIXER  # one to one, so equal keys stay equal and no others become so
    slots = (keys >> (64 - bits)).view(np.int64)
    owners = np.empty(2**bits, dtype=np.int32)
    owners[slots] = np.arange(len(keys), dtype=np.int32)
    example_of = owners.take(slots)
    displaced = np.flatnonzero(keys.take(example_of) != keys)
    if len(displaced):
        example_of[displaced] = displaced[_examples(keys[displaced])]
    return example_of
