"""The paper's path from raw PPG to 20 features of each minute."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from physio.analysis import window_means
from physio.analysis.beats import LONGEST, SHORTEST
from physio.analysis.series import bridged, filtered
from physio.analysis.upstrokes import find_upstrokes, pulse_slope, smoothed_slope, timed
from twin import Recording, Signal, windows

BAND = (0.5, 3.7)
MADS = 4
WINDOW = 60
FEWEST_INTERVALS = 20
SPAN, MARGIN = 7200.0, 20.0
"""Seconds analysed at once, and by how much neighbouring spans overlap."""

STATISTICS = ("min", "max", "mean", "median", "sd", "kurtosis", "skewness", "p20", "p80")
FEATURES = (*(f"{series}_{name}" for series in ("hr", "ibi") for name in STATISTICS), "sdsd", "rmssd")


def cleaned(ppg: Signal) -> Signal:
    """A third-order Butterworth band-pass, then straight lines across each minute's samples beyond 4 MAD."""
    band = filtered(bridged(ppg.values), ppg.rate, *BAND, order=3)
    size = min(round(WINDOW * ppg.rate), len(band))
    minutes = np.pad(band, (0, -len(band) % size), mode="reflect").reshape(-1, size)
    distance = np.abs(minutes - _medians(minutes))
    outlier = distance > MADS * _medians(distance)
    return replace(ppg, values=bridged(band, outlier.ravel()[: len(band)]))


def _medians(rows: np.ndarray) -> np.ndarray:
    """As a column. `np.median` selects up to three elements of each row, where one will do."""
    half = rows.shape[1] // 2
    parted = np.partition(rows, half, axis=1)
    upper = parted[:, half : half + 1]
    return upper if rows.shape[1] % 2 else (parted[:, :half].max(axis=1, keepdims=True) + upper) / 2


def plausible(times: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Intervals outside 30 to 220 bpm, replaced by a line between their neighbours. NaN stays."""
    valid = (intervals >= SHORTEST) & (intervals <= LONGEST)
    if not valid.any():
        return np.full(len(times), np.nan)
    return np.where(np.isnan(intervals), np.nan, np.interp(times, times[valid], intervals[valid]))


def beat_intervals(ppg: Signal, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Beat times, and the interval that ends at each; NaN for one that touches lost or frozen samples.

    As in the paper, nothing here judges the pulse's quality: motion gives intervals too.
    """
    whole, found = ppg.between(start, end), [np.empty((2, 0))]
    for first in np.arange(start, end, SPAN):
        span = whole.between(first - MARGIN, first + SPAN + MARGIN)
        if np.isfinite(span.values).sum() < MARGIN * span.rate:
            continue
        slope = pulse_slope(cleaned(span))
        times = timed(find_upstrokes(slope), smoothed_slope(slope)).times
        frozen = ndimage.minimum_filter1d(np.diff(span.values, prepend=np.nan) == 0, max(round(span.rate), 3))
        faulty = span.start + np.flatnonzero(np.isnan(span.values) | frozen) / span.rate
        lost = np.diff(np.searchsorted(faulty, times)) > 0
        intervals = plausible(times[1:], np.where(lost, np.nan, np.diff(times)))
        found.append(np.stack([times[1:], intervals])[:, (times[1:] >= first) & (times[1:] < first + SPAN)])
    times, intervals = np.concatenate(found, axis=1)
    return times, intervals


def minute_features(times: np.ndarray, intervals: np.ndarray, starts: np.ndarray) -> pd.DataFrame:
    """The 20 features (1/s and s) of the minute from each start; NaN with fewer than 20 intervals."""
    first, last = np.searchsorted(times, [starts, starts + WINDOW])
    index = first[:, None] + np.arange(np.max(last - first, initial=2))
    rows = np.append(intervals, np.nan)[np.where(index < last[:, None], index, -1)]
    enough = np.isfinite(np.diff(rows)).sum(axis=1) >= FEWEST_INTERVALS - 1
    rows, values = rows[enough], np.full((len(starts), len(FEATURES)), np.nan)
    if enough.any():
        steps = np.diff(rows)
        successive = [np.nanstd(steps, axis=1), np.sqrt(np.nanmean(steps**2, axis=1))]
        values[enough] = np.column_stack([*_statistics(1 / rows), *_statistics(rows), *successive])
    return pd.DataFrame(values, columns=list(FEATURES))


def _statistics(rows: np.ndarray) -> list[np.ndarray]:
    """`STATISTICS` of each row, whose padding is NaN. NumPy's nanquantile would loop over the rows."""
    ordered, top = np.sort(rows), np.isfinite(rows).sum(axis=1) - 1

    def quantile(share: float) -> np.ndarray:
        below, above = (
            ordered[np.arange(len(rows)), f(share * top).astype(int)] for f in (np.floor, np.ceil)
        )
        return below + share * top % 1 * (above - below)

    known = np.isfinite(rows)
    mean = np.where(known, rows, 0).sum(axis=1) / (top + 1)
    z = np.where(known, rows - mean[:, None], 0)
    sd = np.sqrt(np.vecdot(z, z) / (top + 1))
    z /= np.maximum(sd, 1e-12)[:, None]
    square = z * z
    kurtosis, skewness = np.vecdot(square, square) / (top + 1) - 3, np.vecdot(square, z) / (top + 1)
    return [
        quantile(0),
        quantile(1),
        mean,
        quantile(0.5),
        sd,
        kurtosis,
        skewness,
        quantile(0.2),
        quantile(0.8),
    ]


def minutes(recording: Recording) -> pd.DataFrame:
    """`start`, `end` and the 20 features of every whole minute."""
    table = windows(recording, WINDOW)
    beats = np.concatenate([beat_intervals(recording["ppg"], *span) for span in recording.spans()], axis=1)
    return table.join(minute_features(beats[0], beats[1], table["start"].to_numpy()))


def own_scores(features: pd.DataFrame) -> pd.DataFrame:
    """Each feature as a z-score within one person's own recording."""
    return (features - features.mean()) / features.std()


def heart_rate(recording: Recording) -> Recording:
    """Beats and 10 s means of heart rate in the first visit, with nothing screened out."""
    start, end = recording.spans()[0]
    times, intervals = beat_intervals(recording["ppg"], start, end)
    starts = np.arange(start, end - 10 + 1e-6, 10)
    rate = 1 / window_means(times, intervals, starts, starts + 10, least=3)
    return Recording({"heart_rate": Signal(rate, 0.1, "1/s", start)}, moments={"beats": times})
