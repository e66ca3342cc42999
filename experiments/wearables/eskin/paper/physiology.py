"""The simulated people beside measured ones.

The measured figures are summaries of the public data of Xu et al. 2024: ten people, three stressors.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from experiments.wearables.eskin.protocol import RECOVERY, STRESSORS
from physio.body.measured import RATIOS, RESTING
from twin import Event, Recording, Review, Signal, Subject
from twin.core import units
from twin.core.progress import track
from twin.report import COLOURS, Block, Chart, Section, Table

_COLUMNS = ["quantity", "condition", "unit", "measured_mean", "measured_sd", "twin_mean", "twin_sd"]


def _at_rest(signal: Signal, visit: Recording, stressor: Event) -> float:
    """The mean from the end of the baseline on, without the stressor and its recovery.

    The measured recordings begin with sweat already flowing, so the induction is left out too.
    """
    times, begin = signal.times, visit.named("baseline")[0].end - 1
    resting = (times >= begin) & ((times < stressor.start) | (times > stressor.end + RECOVERY))
    return float(signal.values[resting].mean())


def against_measured(subjects: Iterable[Subject]) -> pd.DataFrame:
    """Means and SDs over people, of true levels at rest and of their ratios under each stressor."""
    found = defaultdict(list)
    for subject in track(subjects, "Comparing with measured people", announced=False):
        resting = defaultdict(list)
        for (_, visit), (_, truth) in zip(subject.recording.visits(), subject.truth.visits(), strict=True):
            for event in visit.named(*STRESSORS):
                before = {name: _at_rest(truth[name], visit, event) for name in (*RESTING, *RATIOS)}
                # Conductance stays high long after a stressor, so only the time before it is its baseline.
                before["conductance"] = truth["conductance"].means([event.start - 300], [event.start])[0]
                for name in RATIOS:
                    found[name, event.name].append(
                        truth[name].means([event.start], [event.end])[0] / before[name]
                    )
                for name, (unit, _, _) in RESTING.items():
                    resting[name].append(units.from_si(before[name], unit))
        for name, levels in resting.items():
            found[name, "rest"].append(np.mean(levels))
    rows = [(name, "rest", *figures) for name, figures in RESTING.items()]
    rows += [(n, s, "× baseline", *pair) for n, pairs in RATIOS.items() for s, pair in pairs.items()]
    twin = {key: pd.Series(values).agg(["mean", "std"]) for key, values in found.items()}
    return pd.DataFrame([(*row, *twin[row[:2]]) for row in rows if row[:2] in twin], columns=_COLUMNS)


def physiology_review(subjects: Iterable[Subject]) -> Review:
    table = against_measured(subjects)
    distance = (table["twin_mean"] - table["measured_mean"]) / table["measured_sd"]
    ratio = table["twin_sd"] / table["measured_sd"]
    finding = (
        f"Against measured people, {(distance.abs() <= 1).sum()} of {len(table)} simulated means lie within "
        f"one measured SD and {ratio.between(0.5, 2).sum()} spreads within a factor of two. The body was set "
        "to those figures, so this checks the calibration, not the model."
    )
    names = table["quantity"].str.replace("_", " ")
    with Chart(
        "Simulated mean and SD, in measured SDs from the measured mean.", height=1 + 0.2 * len(table)
    ) as chart:
        (axes,) = chart.axes
        axes.axvspan(-1, 1, color=COLOURS[5], alpha=0.25, linewidth=0, label="measured mean ± SD")
        axes.errorbar(
            distance, names + ", " + table["condition"], xerr=ratio, fmt="o", label="twin mean ± SD"
        )
        axes.set(xlabel="Distance from the measured mean (measured SDs)", ylim=(len(table), -1))
        chart.legend()
    shown = pd.DataFrame(
        {"Quantity": names, "Condition": table["condition"], "Unit": table["unit"].map(units.pretty)}
    )
    for side in ("measured", "twin"):
        pairs = zip(table[f"{side}_mean"], table[f"{side}_sd"], strict=True)
        shown[side.capitalize()] = [
            f"{m:.3g}" + (f" ± {sd:.2g}" if np.isfinite(sd) else "") for m, sd in pairs
        ]
    blocks: list[Block] = [
        chart,
        Table("Mean ± SD between people. Measured: the public data of Xu et al. 2024.", shown),
    ]
    return Review(
        [finding],
        [Section("The twin against measured people", blocks)],
        results={"physiology": table.to_dict("records")},
    )
