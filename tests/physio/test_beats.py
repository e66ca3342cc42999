from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pulses import VOLUME, beat_times, pulse
from scipy import signal as dsp

from physio.analysis import Beats, find_beats, pulse_waves, series, split_conductance
from physio.analysis.peaks import positive_peaks
from twin.core import kernels
from twin.core.errors import InputError
from twin.data.recording import Signal
from twin.running.recovery import moment_errors

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TRUE = beat_times(120)


@pytest.mark.parametrize("rate", [12, 25, 64, 143, 1000])
def test_beats_are_timed_between_samples(rate):
    errors = moment_errors(find_beats(pulse(TRUE, 120, rate)).times, TRUE)
    assert errors["f1"] > 0.99
    assert errors["interval_error"] < 0.003


@pytest.mark.parametrize("bpm", [35, 50, 120, 200])
def test_any_heart_rate(bpm):
    true, squeeze = beat_times(120, bpm, 0.03), min((70 / bpm) ** 0.8, 1.2)
    waves = [(at * squeeze, width * squeeze, height) for at, width, height in VOLUME]
    assert moment_errors(find_beats(pulse(true, 120, 64, waves)).times, true)["f1"] > 0.98


def test_an_irregular_rhythm_is_kept():
    true = np.cumsum(np.random.default_rng(1).uniform(0.55, 1.1, 140))
    assert moment_errors(find_beats(pulse(true, true[-1] + 1, 64)).times, true)["f1"] > 0.97


@pytest.mark.parametrize(("scale", "offset"), [(1e-15, 1e-11), (-1, 0), (-3e4, 2e7)])
def test_scale_offset_and_polarity_change_nothing(scale, offset):
    signal = pulse(TRUE, 120, 64)
    changed = find_beats(replace(signal, values=scale * signal.values + offset))
    np.testing.assert_allclose(changed.times, find_beats(signal).times, atol=1e-5)
    assert changed.polarity == np.sign(scale)


@pytest.mark.parametrize("rate", [12, 64, 250])
def test_what_is_no_pulse_gives_no_beats(rate):
    noise = np.random.default_rng(rate).normal(size=900 * rate)
    t = np.arange(len(noise)) / rate
    for values in (noise, noise.cumsum(), 0 * t + 3, np.nan * t, t, np.sin(1.5 * t), np.round(0.2 * noise)):
        beats = find_beats(Signal(values, rate))
        assert len(beats) == len(beats.usable) == 0
        assert np.isnan(beats.summary([0], [900])["heart_rate"][0])


SPOILERS = {
    "gap": lambda x: np.nan * x,
    "flat": lambda x: 0 * x,
    "clipped": lambda x: np.minimum(x, 0.4),
    "noisy": lambda x: x + 3 * np.random.default_rng(2).normal(size=len(x)),
}


@pytest.mark.parametrize("rate", [12, 100])
@pytest.mark.parametrize("cause", SPOILERS)
def test_a_spoilt_stretch_is_named_and_only_it_is_lost(cause, rate):
    signal = pulse(TRUE, 120, rate)
    signal.values[40 * rate : 70 * rate] = SPOILERS[cause](signal.values[40 * rate : 70 * rate])
    beats = find_beats(signal)
    assert series.overlap(beats.usable, 41.5, 68.5) == 0
    assert np.diff(beats.usable).sum() > 84
    assert series.overlap(beats.unusable[cause], 40, 70) > 27
    assert np.nanmax(beats.intervals) < 1.1
    assert (series.overlap(beats.usable, beats.times - 1e-3, beats.times + 1e-3) > 1.9e-3).all()


def test_coarse_or_held_samples_are_not_called_clipped():
    signal = pulse(TRUE, 120, 25, noise=0)
    for other in (Signal(np.round(15 * signal.values), 25), Signal(np.repeat(signal.values, 4), 100)):
        assert moment_errors(find_beats(other).times, TRUE)["f1"] > 0.99


def test_a_stride_is_not_taken_for_the_pulse_and_the_rate_is_followed_through_it():
    true = beat_times(120, 100, 0.01)
    signal, rng = pulse(true, 120, 32, noise=0.1), np.random.default_rng(3)
    stride = np.sin(2 * np.pi * 2.3 * signal.times) + 0.4 * np.sin(2 * np.pi * 4.6 * signal.times)
    shaken = replace(signal, values=signal.values + 4 * np.roll(stride, 2))
    axes = [Signal(3 * stride + 0.05 * rng.normal(size=len(stride)), 32)]
    assert 60 * find_beats(shaken).summary([0], [120])["heart_rate"][0] == pytest.approx(138, abs=1)

    found = find_beats(shaken, axes).summary([0], [120])
    assert 60 * found["heart_rate"][0] == pytest.approx(100, abs=1)
    assert found["coverage"][0] > 0.8
    assert np.isnan(found["rmssd"][0])
    pulseless = replace(signal, values=4 * stride + 0.3 * rng.normal(size=len(stride)))
    assert len(find_beats(pulseless, axes)) == 0


def test_blocks_equal_the_whole(monkeypatch):
    signal = pulse(beat_times(600), 600, 64)
    whole = find_beats(signal)
    monkeypatch.setattr(series, "BLOCK", 70.0)
    parts = find_beats(signal)
    np.testing.assert_allclose(parts.times, whole.times, atol=1e-5)
    assert len(parts.usable) == 1


def test_variability_never_reaches_across_a_gap():
    steady = Beats.from_times(np.r_[np.arange(0, 20, 0.8), np.arange(30, 50, 0.9)]).summary([0], [60])
    assert steady["rmssd"][0] == pytest.approx(0, abs=1e-6)
    assert steady["sdnn"][0] == pytest.approx(0, abs=1e-6)
    listed = Beats.from_intervals(
        np.r_[0.8 * np.arange(1, 9), 7.9 + 0.7 * np.arange(8)], [0.8] * 8 + [0.7] * 8
    )
    assert listed.summary([0], [60])["rmssd"][0] == pytest.approx(0, abs=1e-6)
    np.testing.assert_allclose(listed.usable, [[0, 6.4], [7.2, 12.8]])


def test_variability_equals_its_definitions():
    intervals = np.random.default_rng(4).normal(0.8, 0.04, 200)
    found = Beats.from_times(np.r_[0, np.cumsum(intervals)]).summary([0], [1000])
    steps = np.diff(intervals)
    wanted = (intervals.mean(), intervals.std(ddof=1), np.sqrt(np.mean(steps**2)), np.mean(abs(steps) > 0.05))
    np.testing.assert_allclose(
        [found[name][0] for name in ("mean_interval", "sdnn", "rmssd", "pnn50")], wanted
    )


@given(
    st.integers(0, 900),
    st.sampled_from([8, 12.5, 50]),
    st.integers(0, 900),
    st.sampled_from([np.nan, np.inf, 0]),
)
def test_any_scrap_of_signal_is_survived(count, rate, hole, filling):
    values = pulse(TRUE, 120, rate).values[:count]
    values[hole : hole + 40] = filling
    signal = Signal(values, rate, start=7.0)
    beats = find_beats(signal, [Signal(np.sin(np.arange(hole)), 16)])
    assert ((beats.times > 7) & (beats.times < signal.end)).all()
    assert (np.diff(beats.usable.ravel()) > 0).all()
    for result in (
        beats,
        pulse_waves(signal, beats),
        split_conductance(replace(signal, values=values * 1e-6)),
    ):
        assert all(len(column) == 2 for column in result.summary([0, 10], [10, 20]).values())


def test_too_slow_a_rate_is_refused():
    with pytest.raises(InputError, match="8 Hz or more"):
        find_beats(Signal(np.zeros(100), 4))


@pytest.mark.parametrize(
    ("name", "column", "rate"),
    [
        ("neurokit/bio_resting_5min_100hz", 1, 100),
        ("bidmc/bidmc_04_Signals", 2, 125),
        ("bidmc/bidmc_09_Signals", 2, 125),
    ],
)
def test_real_records_at_rest_are_read_as_well_as_by_neurokit(real_data, name, column, rate):
    nk = pytest.importorskip("neurokit2")
    values = np.loadtxt(real_data / "body" / f"{name}.csv", delimiter=",", skiprows=1, usecols=column)
    ecg = np.loadtxt(real_data / "body" / f"{name}.r-peaks.csv", skiprows=1)
    peaks = nk.ppg_peaks(nk.ppg_clean(values, sampling_rate=rate), sampling_rate=rate)[1]["PPG_Peaks"]
    ours, theirs = (
        moment_errors(find_beats(Signal(values, rate)).times, ecg),
        moment_errors(peaks / rate, ecg),
    )
    assert ours["f1"] >= theirs["f1"]
    assert ours["interval_error"] <= theirs["interval_error"]
    if name.startswith("neurokit"):
        slow = moment_errors(find_beats(Signal(dsp.resample_poly(values, 12, rate), 12)).times, ecg)
        assert slow["f1"] >= 0.98
        assert slow["interval_error"] <= 0.010


@pytest.mark.parametrize("count", [3, 50, 1001])
def test_the_quick_filters_are_scipys(count):
    values = np.random.default_rng(0).normal(size=count).cumsum()
    slower = dsp.resample_poly(values - values.mean(), 1, 3, padtype="line") + values.mean()
    np.testing.assert_allclose(series.resampled(values, 150, 48)[0], slower, atol=1e-12)
    faster = dsp.resample_poly(values - values.mean(), 3, 1, padtype="line") + values.mean()
    np.testing.assert_allclose(series.resampled(values, 20, 48)[0], faster, atol=1e-12)
    band = dsp.sosfiltfilt(
        dsp.butter(2, (1, 5), "band", fs=50, output="sos"), values, padlen=min(100, count - 1)
    )
    np.testing.assert_allclose(series.filtered(values, 50, 1, 5), band, atol=1e-12)
    at = np.linspace(-2, count + 2, 77)
    np.testing.assert_allclose(
        series.interpolated(values, at), np.interp(at, range(count), values), atol=1e-12
    )


@given(st.integers(0, 400), st.integers(1, 40), st.sampled_from([0, 0.05, -0.05]), st.integers(0, 99))
def test_peaks_are_scipys(count, apart, tilt, seed):
    random = np.random.default_rng(seed)
    values = np.repeat(random.normal(size=count) + tilt * np.arange(count), random.integers(1, 4, count))
    theirs = dsp.find_peaks(values, height=1e-300, distance=apart)[0]
    np.testing.assert_array_equal(positive_peaks(values, apart), theirs)


@pytest.mark.parametrize(("rate", "seconds"), [(8, 12), (45, 2.1), (45, 12), (143, 9)])
def test_the_compiled_loops_stay_inside_their_arrays(rate, seconds, monkeypatch):
    """Python checks each index, and must find the same."""
    signal = pulse(beat_times(seconds), seconds, rate)
    signal.values[:3], signal.values[-round(rate / 2) :] = np.nan, 0

    def found():
        beats = find_beats(signal)
        beyond = Beats.from_times(np.arange(-0.5, seconds + 2, 0.6))
        return beats.to_pandas(), *(pulse_waves(signal, some).to_pandas() for some in (beats, beyond))

    compiled = found()
    monkeypatch.setattr(kernels, "_compiled", {function: function for function in kernels._compiled})
    for ours, plain in zip(compiled, found(), strict=True):
        np.testing.assert_allclose(ours.to_numpy(float), plain.to_numpy(float), atol=1e-8)
    assert len(compiled[0]) >= seconds // 3
