"""The systolic upstrokes of a pulse wave: where it rises most steeply, once a beat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from physio.analysis.beats import LONGEST, SHORTEST
from physio.analysis.peaks import positive_peaks
from physio.analysis.series import bridged, filtered, resampled, running_median, vertex
from twin import Signal
from twin.core.kernels import Floats, Indices, kernel

BAND = (0.5, 8.0)
"""Hz. Breathing and drift lie below; nothing above helps to time a beat."""
WORKING_RATE = 48.0
"""Hz. A parabola through three samples then places a peak of that band to within a millisecond."""


class Upstrokes(NamedTuple):
    """Times (s), slopes, and the usual interval (s) and slope of the beats around each."""

    times: np.ndarray
    slopes: np.ndarray
    periods: np.ndarray
    usual_slopes: np.ndarray


def pulse_slope(signal: Signal, bad: np.ndarray | None = None) -> Signal:
    """The first derivative of the signal's pulse band, near the working rate, with no gaps."""
    values = bridged(signal.values, bad)
    values, rate = resampled(values - values.mean(), signal.rate, min(signal.rate, WORKING_RATE))
    band, rate = resampled(filtered(values, rate, low=BAND[0]), rate, WORKING_RATE)
    return Signal(np.gradient(filtered(band, rate, high=BAND[1]), 1 / rate), rate, start=signal.start)


def rising_evidence(slope: Signal) -> float:
    """Positive if the wave rises faster than it falls, as a pulse the right way up does.

    Each 4 s votes with the skewness of its slope, the more so the better it repeats itself, so
    that neither a large artifact nor a long noisy stretch decides.
    """
    size = round(4 * slope.rate)
    frames = slope.values[: len(slope.values) // size * size].reshape(-1, size)
    frames = frames / np.maximum(frames.std(axis=1, keepdims=True), np.finfo(float).tiny)
    length = fft.next_fast_len(size + round(LONGEST * slope.rate), real=True)
    spectra = fft.rfft(frames, length)
    likeness = fft.irfft(spectra.real**2 + spectra.imag**2, length) / size
    repeats = likeness[:, round(SHORTEST * slope.rate) : round(LONGEST * slope.rate)].max(axis=1)
    return float(np.sum(np.tanh((frames * frames * frames).mean(axis=1)) * np.clip(repeats, 0, 1) ** 4))


def find_upstrokes(slope: Signal) -> Upstrokes:
    """One upstroke a beat.

    Rises with at least half the usual slope set the local period. Then any rise counts that is the
    steepest within 0.6 periods, so weak beats are kept and dicrotic waves are not.
    """
    values = slope.values
    peaks = positive_peaks(values, np.ceil(0.8 * SHORTEST * slope.rate))
    times = slope.start + (peaks + vertex(*(values[peaks + k] for k in (-1, 0, 1)))) / slope.rate
    slopes = values[peaks]
    frames = np.arange(0, len(values), round(0.75 * LONGEST * slope.rate))
    usual = np.interp(peaks, frames, running_median(np.maximum.reduceat(values, frames), 7))
    usual = np.maximum(usual, np.finfo(float).tiny)

    dicrotic = _steepest_near(times, slopes, np.full(len(times), 0.5), False) > slopes / 0.7
    strong = times[(slopes >= 0.5 * usual) & ~dicrotic]
    if len(strong) < 3:
        return Upstrokes(*np.empty((4, 0)))
    periods = np.interp(times, strong[1:], running_median(np.diff(strong), 15))
    periods = np.clip(periods, SHORTEST, LONGEST)
    rival = _steepest_near(times, slopes, 0.6 * periods, True)
    early = (slopes >= 0.75 * usual) & (slopes >= _steepest_near(times, slopes, 0.4 * periods, True))
    kept = ((slopes >= rival) & (slopes >= 0.15 * usual)) | (early & ~dicrotic)
    return Upstrokes(times[kept], slopes[kept], periods[kept], usual[kept])


def smoothed_slope(slope: Signal) -> Signal:
    """The slope on which beats are timed and compared: less noisy, but too blunt to pick them from."""
    return replace(slope, values=filtered(slope.values, slope.rate, high=5.0))


def timed(beats: Upstrokes, smooth: Signal) -> Upstrokes:
    """The same beats, each moved to the nearby top of the smoothed slope."""
    near = np.round((beats.times - smooth.start) * smooth.rate).astype(int)
    top = _highest_near(smooth.values, near, round(0.06 * smooth.rate))
    top = top + vertex(*(smooth.values[top + k] for k in (-1, 0, 1)))
    return beats._replace(times=smooth.start + top / smooth.rate)


@kernel
def _highest_near(values: Floats, places: Indices, reach: int) -> np.ndarray:
    """The highest sample within `reach` of each place, short of the series' two ends."""
    found, last = np.empty(len(places), np.int64), len(values) - 2
    for k in range(len(places)):
        top = min(max(places[k] - reach, 1), last)
        for place in range(top + 1, min(places[k] + reach, last) + 1):
            top = place if values[place] > values[top] else top
        found[k] = top
    return found


@kernel
def _steepest_near(times: Floats, slopes: Floats, reach: Floats, ahead: bool) -> np.ndarray:
    """For each rise, the steepest other one within its `reach` (s) before it; if `ahead`, or after it."""
    steepest = np.empty(len(times))
    for own in range(len(times)):
        steepest[own] = 0.0
        for other in range(max(own - 5, 0), min(own + 6, len(times)) if ahead else own):
            if other != own and abs(times[other] - times[own]) <= reach[own]:
                steepest[own] = max(steepest[own], slopes[other])
    return steepest
