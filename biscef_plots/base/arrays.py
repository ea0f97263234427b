"""Array types and small array helpers."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Bytes = NDArray[np.uint8]
Strings = NDArray[np.str_]
Array = NDArray[Any]  # an array of any of the types above
Columns = dict[str, Array]  # of equal length, as pandas.DataFrame takes them
Mask = NDArray[np.bool_]
Times = NDArray[np.datetime64]
Limits = tuple[float, float]


def starts_of_runs(*sorted_keys: Array) -> Mask:
    """Return a mask that is True where a row's keys differ from those of the row before."""
    starts = np.zeros(len(sorted_keys[0]), bool)
    starts[:1] = True
    for key in sorted_keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def first_of_run(starts: Mask) -> Ints:
    """Return, for each row, the index of the first row of its run.

    `starts` is a mask such as `starts_of_runs` returns.
    """
    return np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))


def distinct_among(values: Array) -> Array:
    """Return the distinct values in ascending order. This is faster than `np.unique`."""
    if values.dtype.kind == "M":  # times sort faster as integers
        return distinct_among(values.view(np.int64)).view(values.dtype)
    ordered = np.sort(values)
    distinct: Array = ordered[starts_of_runs(ordered)]
    return distinct


def group_numbers(keys: Ints) -> Ints:
    """Return each key's rank among the distinct keys, counted from 0."""
    offsets = keys - (keys.min() if len(keys) else 0)
    steps = offsets // max(np.gcd.reduce(offsets), 1)
    # Keys on a regular grid, such as a receiver's epochs, are counted. That is faster than sorting.
    if steps.max(initial=0) < len(keys):
        ranks = np.cumsum(np.bincount(steps) > 0) - 1
        return cast("Ints", ranks[steps])
    return np.searchsorted(distinct_among(keys), keys)


def round_step(size: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `size`."""
    power = 10.0 ** np.floor(np.log10(size))
    steps = (float(factor * power) for factor in (1, 2, 5, 10))
    return next(step for step in steps if step >= size * (1 - 1e-9))


def median_by(groups: Ints, values: Floats, size: int) -> Floats:
    """Return the median of the values in each of the groups 0 to `size` - 1.

    `groups` gives each value's group. A group without values gets NaN.
    """
    counts = np.bincount(groups, minlength=size)
    filled = np.flatnonzero(counts)
    by_value = np.argsort(values)
    # Small integers are sorted by radix, which makes this several times as fast as lexsort.
    small_groups = groups.astype(np.min_scalar_type(size))[by_value]
    ordered = values[by_value[np.argsort(small_groups, kind="stable")]].astype(float)
    starts = (np.cumsum(counts) - counts)[filled]
    lower, upper = starts + (counts[filled] - 1) // 2, starts + counts[filled] // 2
    medians = np.full(size, np.nan)
    medians[filled] = (ordered[lower] + ordered[upper]) / 2
    return medians
