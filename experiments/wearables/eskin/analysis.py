"""The e-skin's analyses: stress, stressor and anxiety in the laboratory, and stress through a day."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

import twin
from experiments.wearables.eskin import levels
from experiments.wearables.eskin.design import DESIGN, MEASURES, estimates
from experiments.wearables.eskin.device import SOLUTES, ESkin
from experiments.wearables.eskin.protocol import RECOVERY, STRESSORS
from twin import ASSUMED, Analysis, Measure, Recording, Scalar, Signal, coverage, param, setting, windows
from twin.learning import LEARNERS, Task

FEATURES = levels.FEATURES
RECENT = tuple(f"{name}_recent" for name in FEATURES)
SITUATIONS = ("leisure", "work", "meal", "walk", "run", "sleep", "stress")
"""What the column `situation` counts; a later one overrides an earlier."""
_UNITS = {"duration": "s", "temperature": "K", "conductance": "S", "augmentation_index": ""}
_UNITS |= dict.fromkeys(SOLUTES, "mol/m^3")

Levels = list[tuple[np.ndarray, np.ndarray, pd.DataFrame]]
"""Each visit's windows: their starts and ends in the recording, which are of the baseline, their levels."""


class StressAnalysis(Analysis):
    """Each visit's levels are set against its own baseline, as the paper's public data were.

    Nothing is scored until the baseline is over, since the device knows that time to be rest. After it,
    everything outside a stressor counts as rest, the recovery included. A window's anxiety is the total
    of the questionnaire that was answered for its part of the visit.
    """

    channels: ClassVar[tuple[str, ...]] = ("pulse", "conductance", "temperature", *SOLUTES)
    window: Scalar = param("10 s", bounds=("1 s", "5 min"), source=ASSUMED, doc="Length of a window")
    learner: str = setting("xgboost", choices=tuple(LEARNERS), doc="For stress and stressor")
    regressor: str = setting(
        "xgboost",
        choices=[name for name, learner in LEARNERS.items() if learner.regresses],
        doc="For anxiety",
    )
    features_used: tuple[str, ...] = setting(FEATURES, choices=FEATURES, doc="What the learners see")

    def tasks(self) -> tuple[Task, ...]:
        used = self.features_used
        return (
            Task(
                "stress",
                "binary",
                used,
                self.learner,
                classes=("rest", "stress"),
                title="stress against rest",
            ),
            Task(
                "stressor",
                "multiclass",
                used,
                self.learner,
                classes=("rest", *STRESSORS),
                title="stressor type",
            ),
            Task(
                "anxiety",
                "regression",
                used,
                self.regressor,
                "STAI points",
                title="state anxiety",
                tolerance=2,
            ),
        )

    def _levels(self, recording: Recording, device: ESkin) -> Levels:
        found = []
        for offset, visit in recording.visits():
            every = windows(visit, self.window)
            resting = coverage(every, visit, "baseline") > 0.5
            found.append((every.to_numpy() + offset, resting, levels.hour_by_hour(visit, every, device)))
        return found

    def _preload(self, device: ESkin) -> None:
        levels.preload(device)

    def features(self, recording: Recording, device: ESkin) -> pd.DataFrame:
        return self._relative(self._levels(recording, device))

    def recover(self, recording: Recording, device: ESkin) -> Recording:
        return self._signals(self._levels(recording, device), recording.duration)

    def features_and_recovery(self, recording: Recording, device: ESkin) -> tuple[pd.DataFrame, Recording]:
        found = self._levels(recording, device)
        return self._relative(found), self._signals(found, recording.duration)

    def _relative(self, visits: Levels) -> pd.DataFrame:
        rows = [np.hstack([ends, levels.against_baseline(found, resting)]) for ends, resting, found in visits]
        return pd.DataFrame(np.vstack(rows), columns=["start", "end", *FEATURES])

    def targets(self, windows: pd.DataFrame, recording: Recording, truth: Recording) -> pd.DataFrame:
        stressor = sum(k * (coverage(windows, recording, name) > 0.5) for k, name in enumerate(STRESSORS, 1))
        middles = (windows["start"] + windows["end"]).to_numpy() / 2
        anxiety = np.full(len(windows), np.nan)
        for begin, close in recording.spans():
            task = [e for e in recording.named(*STRESSORS) if begin <= e.start < close]
            answers = [e for e in recording.named("stai") if begin <= e.start < close]
            for event in task if len(answers) == 3 else ():
                parts = ((begin, event.start), (event.start, event.end), (event.end + RECOVERY, close))
                for answer, (start, end) in zip(answers, parts, strict=True):
                    anxiety[(middles >= start) & (middles < end)] = answer.value
        targets = np.column_stack([np.sign(stressor), stressor, anxiety])
        for (begin, _), baseline in zip(recording.spans(), recording.named("baseline"), strict=False):
            targets[(middles >= begin) & (middles < baseline.end)] = np.nan
        return pd.DataFrame(targets, columns=["stress", "stressor", "anxiety"])

    def _signals(self, visits: Levels, duration: float) -> Recording:
        window = float(self.window)
        # Visits need not hold a whole number of windows, so place each on the nearest step of one grid.
        steps = np.round(np.concatenate([ends[:, 0] for ends, _, _ in visits]) / window).astype(int)
        found, count = np.vstack([table.to_numpy() for _, _, table in visits]), int(duration // window)
        signals = {}
        for name, unit in _UNITS.items():
            values, grid = found[:, FEATURES.index(name)], np.full(count, np.nan)
            known = ~np.isnan(values) & (steps >= 0) & (steps < count)
            places, first = np.unique(steps[known], return_index=True)
            grid[places] = values[known][first]
            signals[name] = Signal(grid, 1 / window, unit)
        signals["heart_rate"] = Signal(1 / signals.pop("duration").values, 1 / window, "1/s")
        return Recording(signals)

    def estimate(self, measured: dict[str, Any], device: ESkin) -> dict[str, Any]:
        return estimates(measured, device)

    def measures(self) -> dict[str, Measure]:
        return MEASURES

    def design(self) -> twin.DesignCase:
        return DESIGN


class DailyAnalysis(Analysis):
    """The laboratory's features against the morning's baseline, and each again against its recent median.

    Only waking time after the baseline is scored: sleep is easy to tell from stress, and would flatter.
    Walking and running are not stress here, although exercise is in the laboratory.
    """

    channels: ClassVar[tuple[str, ...]] = StressAnalysis.channels
    window: Scalar = param("10 s", bounds=("1 s", "5 min"), source=ASSUMED, doc="Length of a window")
    memory: Scalar = param("1 h", bounds=("5 min", "24 h"), source=ASSUMED, doc="Of the recent median")
    learner: str = setting("xgboost", choices=tuple(LEARNERS), doc="For the days and the laboratory")
    laboratory_subjects: int = setting(
        10, bounds=(0, 1000), doc="People who train the laboratory's detector; under 2 leaves it out"
    )

    @property
    def laboratory(self) -> StressAnalysis:
        """The laboratory's analysis, with this window and learner."""
        return StressAnalysis(window=self.window, learner=self.learner)

    def tasks(self) -> tuple[Task, ...]:
        features, classes = (*FEATURES, *RECENT), ("no stress", "stress")
        return (
            Task("stress", "binary", features, self.learner, classes=classes, title="stress in daily life"),
        )

    def features(self, recording: Recording, device: ESkin) -> pd.DataFrame:
        return self._with_recent(self.laboratory.features(recording, device))

    def features_and_recovery(self, recording: Recording, device: ESkin) -> tuple[pd.DataFrame, Recording]:
        table, recovered = self.laboratory.features_and_recovery(recording, device)
        return self._with_recent(table), recovered

    def _preload(self, device: ESkin) -> None:
        levels.preload(device)

    def _with_recent(self, table: pd.DataFrame) -> pd.DataFrame:
        found = table[list(FEATURES)]
        recent = found - found.rolling(round(float(self.memory / self.window)), min_periods=1).median()
        return table.join(recent.add_suffix("_recent"))

    def targets(self, windows: pd.DataFrame, recording: Recording, truth: Recording) -> pd.DataFrame:
        everything = Recording({}, tuple({*recording.events, *truth.events}))
        situation = np.zeros(len(windows))
        for code, name in enumerate(SITUATIONS):
            situation[coverage(windows, everything, "mental" if name == "stress" else name) > 0.5] = code
        begun = max((event.end for event in recording.named("baseline")), default=0)
        situation[windows["start"].to_numpy() < begun] = np.nan
        unscored = np.isnan(situation) | (situation == SITUATIONS.index("sleep"))
        stress = np.where(unscored, np.nan, situation == SITUATIONS.index("stress"))
        return pd.DataFrame({"stress": stress, "situation": situation})

    def recover(self, recording: Recording, device: ESkin) -> Recording:
        return self.laboratory.recover(recording, device)
