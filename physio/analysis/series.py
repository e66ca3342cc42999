"""Small tools for sampled series, lists of moments and stretches of time."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import ndimage
from scipy import signal as dsp

from twin import Signal
from twin.core.kernels import Floats, Rows, kernel

BLOCK = 1200.0
"""Seconds analysed at once, which bounds the memory that a long recording takes."""
MARGIN = 30.0
"""Seconds by which a block overlaps its neighbours, so that filters and running medians settle."""
_firwin = lru_cache(maxsize=64)(dsp.firwin)


def blocks(signal: Signal) -> Iterator[tuple[float, float, Signal]]:
    """The start and end of each block, and its samples with a margin on either side."""
    count = max(round((signal.end - signal.start) / BLOCK), 1)
    edges = np.linspace(signal.start, signal.end, count + 1)
    for start, end in itertools.pairwise(edges):
        yield start, end, signal.between(start - MARGIN, end + MARGIN)


def bridged(values: np.ndarray, bad: np.ndarray | None = None) -> np.ndarray:
    """The samples with straight lines across the bad ones (by default, the gaps), fit to filter.

    Floats with nothing to bridge are not copied.
    """
    bad = ~np.isfinite(values) if bad is None else bad
    if bad.all():
        return np.zeros(np.shape(values))
    if not bad.any():
        return np.asarray(values, float)
    values, edges = np.array(values, float), (runs(bad) - (1, 0)).ravel()
    edges = edges[(edges >= 0) & (edges < len(values))]
    values[bad] = np.interp(np.flatnonzero(bad), edges, values[edges])
    return values


def resampled(values: np.ndarray, rate: float, least: float) -> tuple[np.ndarray, float]:
    """Band-limited samples at a whole multiple or fraction of `rate`, from `least` to twice that."""
    ratio = Fraction(int(np.ceil(least / rate))) if rate < least else Fraction(1, int(rate // least))
    if ratio == 1 or len(values) < 2:
        return values, rate
    # What SciPy's `resample_poly` gives about the mean with `padtype="line"`.
    values = np.asarray(values, float)
    up, down, level = ratio.numerator, ratio.denominator, values.mean()
    taps = up * _firwin(20 * up * down + 1, 1 / (up * down), window=("kaiser", 5.0))
    line = (values[-1] - values[0]) / (len(values) - 1) * np.arange(1, 10 * down + 1)
    padded = np.concatenate([values[0] - line[::-1], values, values[-1] + line])
    padded -= level
    phases = np.r_[np.zeros(up - 1), taps].reshape(-1, up).T[::-1]
    return _polyphase(padded, phases, down, level), rate * float(ratio)


@kernel
def _polyphase(values: Floats, phases: Rows, step: int, level: float) -> np.ndarray:
    """From every `step`-th sample on, `level` plus the sum under each row of taps."""
    up, width = phases.shape
    count = (len(values) - width) // step + 1
    result = np.empty(count * up)
    for place in range(count):
        for phase in range(up):
            total = 0.0
            for k in range(width):
                total += values[np.uint64(place * step + k)] * phases[phase, k]
            result[place * up + phase] = level + total
    return result


@lru_cache(maxsize=64)
def _butterworth(order: int, low: float | None, high: float | None, rate: float) -> np.ndarray:
    kind, edges = ("band", (low, high)) if low and high else ("high", low) if low else ("low", high)
    return dsp.butter(order, edges, kind, fs=rate, output="sos")


def filtered(
    values: np.ndarray, rate: float, low: float | None = None, high: float | None = None, order: int = 2
) -> np.ndarray:
    """A Butterworth filter run both ways, so without delay. An edge near the Nyquist rate is dropped."""
    high = high if high and high < 0.48 * rate else None
    slowest = low or high
    if not slowest or len(values) < 2:
        return values
    pad = min(int(2 * rate / slowest), len(values) - 1)
    sections = _butterworth(order, low, high, rate)
    if values.ndim > 1:
        return dsp.sosfiltfilt(sections, values, axis=0, padlen=pad)
    return _there_and_back(values, sections, pad)[pad : pad + len(values)]


@kernel
def _there_and_back(values: Floats, sections: Rows, pad: int) -> np.ndarray:
    """SciPy's `sosfiltfilt`, with its padding left on: each section starts settled on its first input."""
    padded = np.empty(len(values) + 2 * pad)
    for k in range(pad):
        padded[pad - 1 - k] = 2 * values[0] - values[k + 1]
        padded[pad + len(values) + k] = 2 * values[-1] - values[-2 - k]
    for k in range(len(values)):
        padded[np.uint64(pad + k)] = values[k]
    for direction in (1, -1):
        ordered = padded[::direction]
        for k in range(len(sections)):
            b0, b1, b2, _, a1, a2 = sections[k]
            x1 = x2 = ordered[0]
            y1 = y2 = ordered[0] * (b0 + b1 + b2) / (1 + a1 + a2)
            for place in range(len(ordered)):
                x = ordered[place]
                y = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1
                x2, x1, y2, y1 = x1, x, y1, y
                ordered[place] = y
    return padded


def interpolated(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The series at positions between its samples, as `np.interp` gives it, but without a search."""
    return _interpolated(values, at.ravel()).reshape(at.shape)


@kernel
def _interpolated(values: Floats, at: Floats) -> np.ndarray:
    found, last = np.empty(len(at)), len(values) - 1
    for k in range(len(at)):
        place = min(at[k], last) if at[k] > 0 else 0.0
        left = int(place)
        found[k] = values[left] + (place - left) * (values[min(left + 1, last)] - values[left])
    return found


def running_median(values: np.ndarray, size: int) -> np.ndarray:
    """The median of the `size` values around each one."""
    if len(values) <= size:
        return np.full(len(values), np.median(values) if len(values) else np.nan)
    return ndimage.median_filter(values, size, mode="mirror")


def vertex(before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """How far, in samples, the top of the parabola through three samples lies from the middle one."""
    bend = before - 2 * at + after
    return np.clip(0.5 * (before - after) / np.where(bend == 0, np.inf, bend), -1, 1)


def runs(mask: np.ndarray) -> np.ndarray:
    """The first index of each run of true values and the index after its last, a row a run."""
    edged = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(edged[1:] != edged[:-1]).reshape(-1, 2)


def merged(stretches: np.ndarray, within: float = 0.0) -> np.ndarray:
    """Rows of (start, end) in order, with those that overlap or lie `within` each other joined."""
    if not len(stretches):
        return np.empty((0, 2))
    starts, ends = stretches[np.argsort(stretches[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    apart = starts[1:] > ends[:-1] + within
    return np.column_stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]])


def overlap(stretches: np.ndarray, starts: Any, ends: Any) -> np.ndarray:
    """The seconds of each window that lie in the stretches, which are in order and apart."""
    if not len(stretches):
        return np.zeros(np.shape(starts))
    elapsed = np.repeat(np.r_[0, np.cumsum(np.diff(stretches))], 2)[1:-1]
    return np.interp(ends, stretches.ravel(), elapsed) - np.interp(starts, stretches.ravel(), elapsed)


def coverage(stretches: np.ndarray, starts: Any, ends: Any) -> np.ndarray:
    """The share of each window that lies in the stretches."""
    return overlap(stretches, starts, ends) / np.maximum(np.subtract(ends, starts), 1e-9)


def window_sums(times: np.ndarray, values: np.ndarray, starts: Any, ends: Any) -> np.ndarray:
    """The sum, over each window, of the values that fall in it. NaN counts as nothing."""
    total = np.concatenate([[0.0], np.cumsum(np.nan_to_num(values), dtype=float)])
    return total[np.searchsorted(times, ends)] - total[np.searchsorted(times, starts)]


def window_means(times: np.ndarray, values: np.ndarray, starts: Any, ends: Any, least: int = 1) -> np.ndarray:
    """Average unevenly timed values, such as beat intervals, over windows.

    Args:
        times, values: rising times in seconds, and a number at each.
        starts, ends: of the windows, in seconds.
        least: a window with fewer numbers gives NaN.

    Returns:
        The mean in each window, in the values' unit.

    Example:
        >>> window_means(np.array([1.0, 2.0, 7.0]), np.array([0.5, 1.5, 3.0]), [0, 5], [5, 10]).tolist()
        [1.0, 3.0]
    """
    count = window_sums(times, np.isfinite(values), starts, ends)
    return np.where(count >= least, window_sums(times, values, starts, ends) / np.maximum(count, 1), np.nan)
