"""The peaks of a series that stand a least distance apart."""

import numpy as np

from twin.core.kernels import Floats, kernel

_UNDECIDED, _KEPT, _DROPPED = range(3)


@kernel
def positive_peaks(values: Floats, apart: int) -> np.ndarray:
    """The maxima above zero, less any that a higher one, itself kept, is nearer to than `apart` samples.

    SciPy's `find_peaks` gives the same, but sorts them. A level top counts at its middle.
    """
    peaks, count, risen = np.empty(len(values) // 2 + 1, np.int64), 0, -1
    for k in range(1, len(values)):
        if values[k] > values[k - 1]:
            risen = k
        elif values[k] != values[k - 1]:
            if risen > 0 and values[risen] > 0:
                peaks[count], count = (risen + k - 1) // 2, count + 1
            risen = -1
    # A peak's fate waits for that of its higher neighbours; sweeps to and fro settle any staircase at once.
    fates, undecided, way = np.zeros(count, np.int64), count, 1
    while undecided:
        for step in range(count):
            own = step if way > 0 else count - 1 - step
            if fates[own] == _UNDECIDED:
                fates[own] = _fate(values, peaks, fates, own, apart)
                undecided -= fates[own] != _UNDECIDED
        way = -way
    kept = 0
    for own in range(count):
        peaks[kept] = peaks[own]
        kept += fates[own] == _KEPT
    return peaks[:kept]


def _fate(values: np.ndarray, peaks: np.ndarray, fates: np.ndarray, own: int, apart: int) -> int:
    """Of two that are equally high, the later counts as higher."""
    fate, height = _KEPT, values[peaks[own]]
    for way in (-1, 1):
        other = own + way
        while 0 <= other < len(fates) and abs(peaks[other] - peaks[own]) < apart:
            if fates[other] == _KEPT:
                return _DROPPED
            rival = values[peaks[other]]
            if fates[other] == _UNDECIDED and (rival > height or (rival == height and way > 0)):
                fate = _UNDECIDED
            other += way
    return fate
