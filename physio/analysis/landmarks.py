"""The characteristic points of arterial pulses, from their derivatives. A row is a pulse.

Positions are in samples, with fractions; NaN marks a point that a pulse does not have.
"""

from typing import NamedTuple

import numpy as np

from twin.core.kernels import Floats, Indices, Rows, kernel

FOOT = 0.1
"""A pulse starts where its slope last passes this share of the steepest rise. Unlike the minimum
before the rise, that point stays put when the end of diastole is flat or noisy."""
_DOWN, _UP = 1.0, -1.0


class Landmarks(NamedTuple):
    systolic: np.ndarray
    tidal: np.ndarray
    notch: np.ndarray
    dicrotic: np.ndarray
    method: np.ndarray


def feet(values: np.ndarray, rises: np.ndarray, rate: float) -> np.ndarray:
    """The foot before each steep rise."""
    nearest, which = np.unique(np.round(rises).astype(int), return_inverse=True)
    return _feet(values, nearest, round(0.25 * rate), round(0.06 * rate))[which]


def find_landmarks(pulses: np.ndarray, lengths: np.ndarray, rate: float) -> Landmarks:
    """The peaks and the notch of pulses that start at their foot and last `lengths` samples."""
    return Landmarks(*_landmarks(pulses, lengths, rate))


def sample(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each row's value at its own position."""
    left = np.clip(np.nan_to_num(at).astype(int), 0, rows.shape[1] - 2)
    row = np.arange(len(rows))
    return rows[row, left] + (at - left) * (rows[row, left + 1] - rows[row, left])


@kernel
def _feet(values: Floats, rises: Indices, before: int, after: int) -> np.ndarray:
    feet, slope, back = np.empty(len(rises)), np.empty(len(values)), np.empty(before + after)
    _differentiate(values, slope)
    for pulse in range(len(rises)):
        last, steepest = rises[pulse] + after, 0
        for k in range(len(back)):
            back[k] = slope[min(max(last - k, 0), len(slope) - 1)]
            if k <= 2 * after and back[k] > back[steepest]:
                steepest = k
        level = FOOT * back[steepest]
        for k in range(len(back)):
            back[k] -= level
        feet[pulse] = last - _or(_first(back, _DOWN, float(steepest), float(len(back))), float(len(back)))
    return feet


@kernel
def _landmarks(pulses: Rows, lengths: Floats, rate: float) -> np.ndarray:
    count, width = pulses.shape
    found, slope, bend, jerk = np.empty((5, count)), np.empty(width), np.empty(width), np.empty(width)
    for k in range(count):
        pulse, length = pulses[k], lengths[k]
        _differentiate(pulse, slope)
        _differentiate(slope, bend)
        systolic = _first(slope, _DOWN, 0.03 * rate, 0.6 * length)

        # The aortic valve shuts 0.2 to 0.35 s into the pulse, sooner the faster the heart beats.
        earliest = np.maximum(0.27 * rate * (length / rate) ** 0.3, systolic + 0.06 * rate)
        rise = _highest(bend, slope, earliest, min(earliest + 0.24 * rate, 0.9 * length))
        descent = _last(bend, _UP, systolic, rise)
        dicrotic, notch = rise, (descent + rise) / 2
        if not np.isnan(rise) and _between(slope, rise) > 0:
            dicrotic = _or(_first(slope, _DOWN, rise, length), dicrotic)
            notch = _or(_last(slope, _UP, systolic, rise), notch)

        start = systolic + 0.02 * rate
        tidal, method = _highest(slope, pulse, start, descent), 1
        if np.isnan(tidal):
            tidal, method = _highest(bend, slope, start, descent), 2
        if np.isnan(tidal):
            _differentiate(bend, jerk)
            tidal, method = _shoulder(bend, jerk, start, notch), 3
        found[0, k], found[1, k], found[2, k], found[3, k] = systolic, tidal, notch, dicrotic
        found[4, k] = 0 if np.isnan(tidal) else method
    return found


def _differentiate(values: np.ndarray, slope: np.ndarray) -> None:
    """Fill `slope` as `np.gradient` would."""
    for k in range(len(values) - 2):
        slope[k + 1] = 0.5 * (values[k + 2] - values[k])
    slope[0], slope[-1] = values[1] - values[0], values[-1] - values[-2]


def _between(values: np.ndarray, at: float) -> float:
    left = min(int(at), len(values) - 2)
    return values[left] + (at - left) * (values[left + 1] - values[left])


def _span(values: np.ndarray, start: float, end: float) -> range:
    """The samples after which a crossing can lie between `start` and `end`; none if either is NaN."""
    return range(max(int(start), 0), min(int(end) + 1, len(values) - 1)) if start < end else range(0)


def _crossing(values: np.ndarray, left: int, way: float, start: float, end: float) -> float:
    """Where `values` pass through zero that `way` after the sample `left`, if they do within the limits."""
    if way * values[left] > 0 >= way * values[left + 1]:
        at = left + values[left] / (values[left] - values[left + 1])
        if start < at < end:
            return at
    return np.nan


def _first(values: np.ndarray, way: float, start: float, end: float) -> float:
    for left in _span(values, start, end):
        at = _crossing(values, left, way, start, end)
        if at >= 0:
            return at
    return np.nan


def _last(values: np.ndarray, way: float, start: float, end: float) -> float:
    found = np.nan
    for left in _span(values, start, end):
        found = _or(_crossing(values, left, way, start, end), found)
    return found


def _highest(slope: np.ndarray, values: np.ndarray, start: float, end: float) -> float:
    """The highest maximum of `values`, whose `slope` is given."""
    found, top = np.nan, -np.inf
    for left in _span(slope, start, end):
        at = _crossing(slope, left, _DOWN, start, end)
        if at >= 0 and values[left] > top:
            found, top = at, values[left]
    return found


def _shoulder(bend: np.ndarray, jerk: np.ndarray, start: float, end: float) -> float:
    """Where the bend turns back nearest to zero: the trace of a wave that leaves no saddle."""
    found, least = np.nan, np.inf
    for left in _span(jerk, start, end):
        at = _crossing(jerk, left, _DOWN if bend[left] < 0 else _UP, start, end)
        if at >= 0 and abs(bend[left]) < least:
            found, least = at, abs(bend[left])
    return found


def _or(position: float, fallback: float) -> float:
    return fallback if np.isnan(position) else position
