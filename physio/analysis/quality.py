"""Why a stretch of a pulse signal cannot be trusted: held samples or noise."""

import numpy as np

from physio.analysis.beats import SHORTEST
from physio.analysis.series import bridged, interpolated, running_median, runs
from physio.analysis.upstrokes import Upstrokes
from twin.core.kernels import Floats, Rows, kernel
from twin.data.recording import Signal

ALIKE, VERY_ALIKE = 0.86, 0.93
"""The least usual correlation of beats with their neighbours. Filtered noise reaches about 0.7."""
_TINY = 1e-150


def sample_faults(signal: Signal) -> dict[str, np.ndarray]:
    """Which samples are missing, flat (held for a second) or clipped (a peak or trough cut off)."""
    values, count = signal.values, len(signal.values)
    known = np.isfinite(values)
    faults = {"gap": ~known, "flat": np.zeros(count, bool), "clipped": np.zeros(count, bool)}
    if _longest_hold(values) < 0.12 * signal.rate:
        return faults
    steps = np.abs(np.diff(values if known.all() else np.where(known, values, np.nan)))
    first, last = runs(steps == 0).T
    length = last - first + 1
    # A slow sensor logged at a faster rate holds every sample; rounding holds the top of any peak.
    hold = count / max(int(np.count_nonzero(steps != 0)), 1) if np.sum(length) > 0.9 * count else 1.0
    quantum = np.min(steps, where=steps > 0, initial=np.inf)
    reach = max(round(0.02 * signal.rate), 1)
    into = values[first].astype(float) - values[np.maximum(first - reach, 0)]
    out_of = values[last].astype(float) - values[np.minimum(last + reach, count - 1)]
    abrupt = (into * out_of > 0) & (np.minimum(np.abs(into), np.abs(out_of)) > 3 * quantum)
    flat = length >= signal.rate
    clipped = ~flat & abrupt & (length >= max(0.12 * signal.rate, 2.5 * hold))
    for name, chosen in (("flat", flat), ("clipped", clipped)):
        for start, end in zip(first[chosen], last[chosen] + 1, strict=True):
            faults[name][start:end] = True
    return faults


@kernel
def _longest_hold(values: Floats) -> int:
    """The most samples in a row that have one value; 0 if no two do."""
    longest = held = 0
    for k in range(len(values) - 1):
        held = (held + 1) * (values[k + 1] - values[k] == 0)
        longest = max(longest, held)
    return longest + (longest > 0)


def likeness(slope: Signal, beats: Upstrokes) -> np.ndarray:
    """The correlation of each beat's slope, over one period, with the mean of its 16 neighbours'."""
    at = np.outer(beats.periods * slope.rate, np.linspace(-0.35, 0.65, 32, endpoint=False))
    at += (beats.times[:, None] - slope.start) * slope.rate
    return _correlations(interpolated(slope.values, at), 8)


@kernel
def _correlations(shapes: Rows, reach: int) -> np.ndarray:
    """Of each row with the sum of the others within `reach`, once all have a mean of 0 and a length of 1."""
    count, width = shapes.shape
    for row in range(count):
        mean = power = 0.0
        for k in range(width):
            mean += shapes[row, k]
        for k in range(width):
            shapes[row, k] -= mean / width
            power += shapes[row, k] * shapes[row, k]
        scale = 1 / max(np.sqrt(power), _TINY)
        for k in range(width):
            shapes[row, k] *= scale
    found, others = np.empty(count), np.empty(width)
    for row in range(count):
        for k in range(width):
            others[k] = -shapes[row, k]
        for other in range(max(row - reach, 0), min(row + reach + 1, count)):
            for k in range(width):
                others[k] += shapes[other, k]
        shared = power = 0.0
        for k in range(width):
            shared += shapes[row, k] * others[k]
            power += others[k] * others[k]
        found[row] = shared / max(np.sqrt(power), _TINY)
    return found


def looks_like_pulse(own: np.ndarray, beats: Upstrokes) -> np.ndarray:
    """Whether each beat lies among beats of one shape, and is not itself swamped by an artifact.

    `own` is each beat's likeness. An uneven rhythm is believed only from beats that are very much alike.
    """
    usual = running_median(own, 9)
    intervals = np.diff(beats.times, prepend=beats.times[0] - beats.periods[0])
    uneven = running_median(np.abs(np.diff(intervals, prepend=intervals[0])) / beats.periods, 9)
    on_time = np.abs(intervals / beats.periods - 1) < 0.2
    on_time &= np.r_[on_time[1:], True]
    swamped = (beats.slopes > 3 * beats.usual_slopes) | (own < np.where(on_time, 0.3, 0.6))
    return (usual >= np.where(uneven > 0.15, VERY_ALIKE, ALIKE)) & ~swamped


def ripple(slope: Signal, times: np.ndarray) -> np.ndarray:
    """Whether the wave at these times repeats faster than any heart, so that beats would skip cycles of it.

    Such a wave is its own opposite after some lag, and itself again after a longer one that is still short.
    """
    longest, size = int(0.85 * SHORTEST * slope.rate), round(2 * slope.rate)
    count = (len(slope.values) - longest) // size
    if count < 1:
        return np.zeros(len(times), bool)
    alike = _autocorrelations(slope.values, count, size, longest)
    fast = np.logical_or.reduce((alike > 0.8) & (np.minimum.accumulate(alike) < -0.5))
    return fast[np.clip((times - slope.start) * slope.rate // size, 0, count - 1).astype(int)]


@kernel
def _autocorrelations(values: Floats, count: int, size: int, longest: int) -> np.ndarray:
    """A row for each lag from 0 to `longest`, and a column for each of `count` frames of `size` samples."""
    alike = np.empty((longest + 1, count))
    for frame in range(count):
        own, norm = values[frame * size :], 0.0
        for lag in range(longest + 1):
            lagged, shared, power = own[lag:], 0.0, 0.0
            for k in range(size):
                shared += own[k] * lagged[k]
                power += lagged[k] * lagged[k]
            norm = norm if lag else np.sqrt(power) + _TINY
            alike[lag, frame] = shared / (np.sqrt(power) + _TINY) / norm
    return alike


def above_leakage(signal: Signal, beats: Upstrokes) -> np.ndarray:
    """Whether each beat is more than the trace that hum, drift or rounding leaves behind a filter."""
    middles = (beats.times - signal.start) * signal.rate
    edges = np.ceil(middles + 2 * signal.rate * np.array([[-1], [1]]) - 1e-6)
    first, last = np.clip(edges, 0, len(signal.values) - 1).astype(int)
    travelled = _travelled(bridged(signal.values))
    usual_step = (travelled[last] - travelled[first]) / np.maximum(last - first, 1)
    return beats.usual_slopes * beats.periods > 0.05 * usual_step


@kernel
def _travelled(values: Floats) -> np.ndarray:
    """The sum of the sizes of all steps up to each sample."""
    travelled, total = np.empty(len(values)), 0.0
    for k in range(len(values)):
        total += abs(values[k] - values[max(k - 1, 0)])
        travelled[k] = total
    return travelled
