"""The six features of each arterial pulse, after Xu et al. 2024, Note 8 and Table 3.

The wave is smoothed (Savitzky-Golay, then 18 Hz), cut from foot to foot, freed of the straight line
between the feet and divided by its systolic height. Its derivatives then give the three peaks.

The tidal peak is sought between the systolic peak and the notch: as a maximum, else as a saddle (a maximum
of the slope), else as a shoulder (where the curvature comes nearest zero). This departs from the paper:

- Its second and third ways to the tidal peak name the same point, so the shoulder takes the third place.
- It compares each rise with the one before, which one artifact derails. Here the reference is a median.
- The foot is where the slope passes a tenth of its maximum. The second Savitzky-Golay pass, whose length is
  not given, is left out.
- A pulse with no trace of a tidal wave keeps its other four features.
- Where pulses scatter by over 2 % of their height, each is read from the mean of those within 6 s.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal as dsp

from physio.analysis.beats import Beats
from physio.analysis.detection import find_beats
from physio.analysis.landmarks import feet, find_landmarks, sample
from physio.analysis.series import (
    blocks,
    bridged,
    filtered,
    interpolated,
    resampled,
    running_median,
    window_means,
)
from twin import Signal
from twin.core.kernels import Floats, Indices, Rows, kernel

FEATURES = (
    *("systolic_time", "tidal_time", "dicrotic_time", "duration"),
    *("augmentation_index", "reflection_index"),
)
SHAPE_RATE = 40.0
"""Hz. A slower signal cannot hold the tidal wave, so no shape is read from it."""
STEADY = 0.3
"""A pulse whose feet differ by more than this share of its height sits on no straight baseline."""
SCATTER, NEIGHBOURS = 0.02, 6.0
"""Where pulses scatter about their mean by more than this share of their height, as in gentle motion,
each is read from the mean of those within so many seconds. The paper has no such step."""
SPAN = 0.7
"""Seconds after the foot in which the three peaks are looked for."""
_TINY = 1e-300
_savitzky_golay = cache(dsp.savgol_coeffs)


@dataclass(frozen=True, eq=False, repr=False)
class PulseWaves:
    """The shapes of the accepted pulses.

    Attributes:
        onsets: the time of each foot, in seconds.
        features: `systolic_time`, `tidal_time`, `dicrotic_time` and `duration`, in seconds from the foot;
            `augmentation_index` (pAIx) and `reflection_index`, the tidal and the dicrotic height over the
            systolic.
        tidal_method: how the tidal peak was found: 1 as a maximum, 2 as a saddle, 3 as a shoulder. It is 0,
            and the two tidal features NaN, where the wave shows no trace of one.
        averaged: marks noisy pulses, whose shape was read from the mean of their neighbours.
        rejected: the number of pulses that were not accepted.

    Example:
        >>> print(f"{pulse_waves(pulse).summary([0], [60])['duration'][0]:.2f} s")
        0.80 s
    """

    onsets: np.ndarray
    features: dict[str, np.ndarray]
    tidal_method: np.ndarray
    averaged: np.ndarray
    rejected: int

    def __len__(self) -> int:
        return len(self.onsets)

    def __repr__(self) -> str:
        return f"PulseWaves({len(self)} accepted, {self.rejected} rejected)"

    def summary(self, starts: Any, ends: Any) -> dict[str, np.ndarray]:
        """The mean of each feature over each window; NaN for a window with no accepted pulse."""
        return {name: window_means(self.onsets, v, starts, ends) for name, v in self.features.items()}

    def to_pandas(self) -> pd.DataFrame:
        """A row a pulse."""
        how = {"tidal_method": self.tidal_method, "averaged": self.averaged}
        return pd.DataFrame({"onset": self.onsets, **self.features, **how})


def pulse_waves(signal: Signal, beats: Beats | None = None) -> PulseWaves:
    """Measure the shape of each pulse between two trusted beats.

    A pulse is rejected unless its foot, systolic peak, notch and dicrotic peak come in that order, its
    baseline is steady, and it resembles its neighbours.

    Args:
        signal: a pressure pulse of any scale, at 40 Hz or more.
        beats: its `Beats`, if they are found already.

    Returns:
        The `PulseWaves`, with times in seconds.

    Example:
        >>> print(f"{np.median(pulse_waves(pulse).features['reflection_index']):.2f}")
        0.33
    """
    beats = find_beats(signal) if beats is None else beats
    whole = np.isfinite(beats.intervals[1:])
    rises = np.column_stack([beats.times[:-1], beats.times[1:]])[whole]
    rises, parts = rises[np.argsort(rises[:, 0])], [np.empty((0, len(FEATURES) + 3))]
    for start, end, block in blocks(signal):
        here = rises[(rises[:, 0] >= start) & (rises[:, 0] < end)]
        if len(here) and len(block) > 1 and signal.rate >= SHAPE_RATE:
            parts.append(_measure(smoothed(block, beats.polarity), here))
    onsets, *columns, method, averaged = np.concatenate(parts).T
    features = dict(zip(FEATURES, columns, strict=True))
    return PulseWaves(onsets, features, method.astype(int), averaged > 0, len(rises) - len(onsets))


def smoothed(signal: Signal, polarity: int = 1) -> Signal:
    """The wave as its shape is read: the right way up, at 100 Hz or more, after the paper's filters."""
    values, rate = resampled(bridged(signal.values), signal.rate, 100.0)
    width = 2 * round((0.063 * rate - 1) / 2) + 1
    values = np.convolve(np.pad(values, width // 2, "edge"), polarity * _savitzky_golay(width, 2), "valid")
    return Signal(filtered(values, rate, high=18.0, order=3), rate, signal.unit, signal.start)


def _measure(wave: Signal, rises: np.ndarray) -> np.ndarray:
    """A row (onset, the six features, tidal method) for each pulse that is accepted."""
    first, last = feet(wave.values, (rises.ravel() - wave.start) * wave.rate, wave.rate).reshape(-1, 2).T
    length = np.maximum(last - first, 1.0)
    low, high = interpolated(wave.values, np.array([first, last]))
    pulses = _cut(wave.values, first, low, (high - low) / length, round(SPAN * wave.rate))
    typical, averaged = _steadied(pulses, length, rises[:, 0])
    marks = find_landmarks(pulses, length, wave.rate)
    systolic, tidal, dicrotic = (sample(pulses, at) for at in (marks.systolic, marks.tidal, marks.dicrotic))
    systolic = np.where(systolic > 0, systolic, np.nan)
    in_order = (marks.systolic < marks.notch) & (marks.notch <= marks.dicrotic) & (marks.dicrotic < length)
    accepted = in_order & (dicrotic > -0.2 * systolic) & (dicrotic < systolic)
    accepted &= typical & (np.abs(high - low) < STEADY * systolic)
    times = np.array([marks.systolic, marks.tidal, marks.dicrotic, length]) / wave.rate
    onsets = wave.start + first / wave.rate
    indices = (tidal / systolic, dicrotic / systolic)
    return np.column_stack([onsets, *times, *indices, marks.method, averaged])[accepted]


@kernel
def _cut(values: Floats, firsts: Floats, lows: Floats, tilts: Floats, width: int) -> np.ndarray:
    """A row from each position on, above its own line. Beyond its ends the wave repeats its outer values."""
    pulses, last = np.empty((len(firsts), width)), len(values) - 1
    for row in range(len(firsts)):
        left = int(np.floor(firsts[row]))
        share, low, tilt = firsts[row] - left, lows[row], tilts[row]
        after = values[min(max(left, 0), last)]
        for k in range(width):
            before, after = after, values[min(max(left + k + 1, 0), last)]
            pulses[row, k] = (before - low) + share * (after - before) - tilt * k
    return pulses


def _steadied(pulses: np.ndarray, length: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """Whether each pulse is like its neighbours, and whether their mean has now taken its place."""
    first, last = np.searchsorted(times, times - NEIGHBOURS), np.searchsorted(times, times + NEIGHBOURS)
    counts = np.minimum(np.ceil(0.75 * length), pulses.shape[1])
    mean, scatter = _against_neighbours(pulses, first, last, counts)
    local = running_median(scatter, 9)
    averaged = local > SCATTER
    pulses[averaged] = mean[averaged]
    return scatter < 3 * np.maximum(local, SCATTER), averaged


@kernel
def _against_neighbours(
    pulses: Rows, firsts: Indices, lasts: Indices, counts: Indices
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each pulse's neighbours, and its RMS distance from their shape as a share of its height.

    The distance is over a pulse's first `counts` samples.
    """
    rows, width = pulses.shape
    means, scatter, total = np.empty((rows, width)), np.empty(rows), np.zeros(width)
    for row in range(rows):
        own, mean, count = pulses[row], means[row], counts[row]
        for entering in range(lasts[row - 1] if row else 0, lasts[row]):
            for k in range(width):
                total[k] += pulses[entering, k]
        for leaving in range(firsts[row - 1] if row else 0, firsts[row]):
            for k in range(width):
                total[k] -= pulses[leaving, k]
        share = 1 / (lasts[row] - firsts[row])
        for k in range(width):
            mean[k] = share * total[k]
        top = bottom = mean[0] if count == width else 0.0
        shared = power = left = 0.0
        for k in range(count):
            top, bottom = max(top, mean[k]), min(bottom, mean[k])
        for k in range(count):
            shared += own[k] * mean[k]
            power += mean[k] * mean[k]
        scale = shared / max(power, _TINY)
        for k in range(count):
            left += (own[k] - scale * mean[k]) * (own[k] - scale * mean[k])
        scatter[row] = np.sqrt(left / count) / max(top - bottom, _TINY)
    return means, scatter
