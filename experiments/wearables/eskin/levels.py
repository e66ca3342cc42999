"""From the nine raw channels to physiological levels, a window at a time."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from electrochem.medium import SWEAT
from experiments.features.memo import memoised
from experiments.wearables.eskin.device import SOLUTES, ESkin
from physio.analysis import find_beats, pulse_waves, split_conductance
from physio.analysis.pulse import FEATURES as PULSE
from twin import Recording
from twin.core import kernels

PHYSICAL = (*PULSE, "conductance", "responses", "temperature")
CHEMICAL = SOLUTES
FEATURES = (*PHYSICAL, *CHEMICAL)
_PLAUSIBLE = {"sodium": (8.0, 300.0), "potassium": (1.0, 60.0), "ammonium": (0.2, 30.0)}
"""mM. A dry electrode floats, and reads outside these."""
_SKIN = (283.0, 323.0)
_SPAN, _MARGIN = 3600, 300
_PADDED = 256
_COLUMNS = pd.Index(FEATURES)
_tracing = threading.RLock()
"""Or two threads would each trace and compile the calibration."""


def concentrations(
    raw: Mapping[str, Any], calibrations: Mapping[str, Any], temperature: Any, device: ESkin
) -> dict[str, Any]:
    """The six solutes in mol/m³, from nominal values and the patch's own calibration. Differentiable."""
    flow = device.expected_flow if device.corrected else np.inf
    with _tracing:
        return device.cell.concentrations(raw, calibrations, temperature, flow)


def _means(recording: Recording, name: str, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return recording[name].means(starts, ends) if name in recording else np.full(len(starts), np.nan)


def chemical_levels(
    recording: Recording,
    starts: np.ndarray,
    ends: np.ndarray,
    device: ESkin,
    calibrations: Mapping[str, float],
) -> dict[str, np.ndarray]:
    """Temperature and solutes.

    Solutes count once two ion electrodes have been wet for two windows, and for as long as sweat needs to
    cover the enzyme electrodes too.
    """
    temperature = _means(recording, "temperature", starts, ends)
    temperature = np.where((temperature > _SKIN[0]) & (temperature < _SKIN[1]), temperature, np.nan)

    def padded(values: np.ndarray) -> np.ndarray:  # So that records of other lengths do not compile anew.
        return np.concatenate([values, np.full(-len(values) % _PADDED, np.nan)])

    raw = {name: padded(_means(recording, name, starts, ends)) for name in SOLUTES}
    found = concentrations(
        raw, calibrations, np.nan_to_num(padded(temperature), nan=SWEAT.temperature), device
    )
    found = {name: np.asarray(found[name])[: len(starts)] for name in SOLUTES}
    plausible = [(found[name] > low) & (found[name] < high) for name, (low, high) in _PLAUSIBLE.items()]
    wet = np.sum(plausible, axis=0) >= 2
    flow = float(device.expected_flow)
    covering = 1.5 * float(device.fluidics.wetting_volume) / flow if device.corrected else 0.0
    waiting = max(2, int(np.ceil(covering / np.mean(ends - starts)))) if len(wet) else 0
    place = np.arange(len(wet))
    settled = place - np.maximum.accumulate(np.where(wet, -1, place)) > waiting
    return {"temperature": temperature} | {name: np.where(settled, c, np.nan) for name, c in found.items()}


pulses = memoised(lambda signal: pulse_waves(signal, find_beats(signal, polarity=1)), 128)
"""The pulse analysis: most of the cost, and the same all along a sweep of a sweat sensor."""


def calibrations_of(recording: Recording) -> dict[str, float]:
    """Each chemical sensor's reading of its standard, where the recording has one."""
    noted = {name: recording.named(f"{name}_calibration") for name in SOLUTES}
    return {name: events[0].value for name, events in noted.items() if events}


def levels(
    recording: Recording,
    starts: np.ndarray,
    ends: np.ndarray,
    device: ESkin,
    calibrations: Mapping[str, float],
) -> np.ndarray:
    """A column for each of `FEATURES`, in SI, over windows in one unbroken span; NaN where unusable."""
    found = chemical_levels(recording, starts, ends, device, calibrations)
    if "pulse" in recording:
        found |= pulses(recording["pulse"]).summary(starts, ends)
    if "conductance" in recording:
        skin = split_conductance(recording["conductance"])
        found["responses"] = skin.phasic.means(starts, ends)
        found["conductance"] = skin.tonic.means(starts, ends) + found["responses"]
    return np.column_stack([found.get(name, np.full(len(starts), np.nan)) for name in FEATURES])


def hour_by_hour(visit: Recording, windows: pd.DataFrame, device: ESkin) -> pd.DataFrame:
    """The levels of a visit's windows, found a span at a time so that memory does not grow with the wear."""
    calibrations, found = calibrations_of(visit), np.empty((len(windows), len(FEATURES)))
    starts, ends = windows["start"].to_numpy(), windows["end"].to_numpy()
    for hour in np.unique(starts // _SPAN):
        own = starts // _SPAN == hour
        near = (ends >= starts[own].min() - _MARGIN) & (starts <= ends[own].max() + _MARGIN)
        first, last = starts[near].min(), ends[near].max()
        span = levels(visit.crop(first, last), starts[near] - first, ends[near] - first, device, calibrations)
        found[own] = span[own[near]]
    return pd.DataFrame(found, windows.index, _COLUMNS)


def against_baseline(table: pd.DataFrame, resting: np.ndarray) -> np.ndarray:
    """Levels as ratios to their mean while `resting`; temperature as a difference, responses per conductance.

    Where that baseline is missing or unusable, the whole visit's median stands in.
    """
    found = table.to_numpy()
    temperature, responses, conductance = map(FEATURES.index, ("temperature", "responses", "conductance"))
    with np.errstate(divide="ignore", invalid="ignore"):
        baseline = np.nansum(found[resting], axis=0) / np.sum(~np.isnan(found[resting]), axis=0)
        for column in np.flatnonzero(np.isnan(baseline) & ~np.isnan(found).all(axis=0)):
            baseline[column] = np.nanmedian(found[:, column])
        relative = found / np.where(baseline > 0, baseline, np.nan)
        relative[:, temperature] = found[:, temperature] - baseline[temperature]
        relative[:, responses] = found[:, responses] / found[:, conductance]
    return relative


def preload(device: ESkin) -> None:
    """Have ready what `levels` compiles."""
    kernels.load()
    chemical_levels(Recording({}), np.zeros(1), np.ones(1), device, dict.fromkeys(SOLUTES, 0.0))
