"""Splits items by a key."""

from collections.abc import Iterator

import numpy as np

from gravgis.runtime.arrays import Integers


def groups(keys: Integers) -> Iterator[Integers]:
    """The indices of each key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
