"""Putting subjects through a study's analysis: one table of windows, and the errors of what it recovers."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pandas as pd

from twin.core.errors import InputError
from twin.core.fingerprint import is_built_in
from twin.core.threads import stop_if_abandoned
from twin.data.recording import VISIT, Recording
from twin.data.store import Subject
from twin.running.recovery import availability, recovery_errors
from twin.simulation.cohort import simulate_subjects
from twin.simulation.engine import Simulator
from twin.study.study import Study


@dataclass(frozen=True, eq=False)
class Examination:
    """What the analysis found in one subject."""

    table: pd.DataFrame
    errors: dict[str, dict[str, float]]
    checks: dict[str, float]
    outside_fit: dict[str, float]


def window_table(study: Study, recording: Recording) -> pd.DataFrame:
    """The study's features of one recording, after the columns `subject` and `clock`."""
    return _placed(study.analysis.features(recording.unlabelled(), study.device), recording)


def _placed(features: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    table = features.reset_index(drop=True)
    begun = np.array([0.0, *(visit.start for visit in recording.named(VISIT))])
    starts = table["start"].to_numpy(float)
    clock = starts - begun[np.maximum(np.searchsorted(begun, starts, side="right") - 1, 0)]
    front = pd.DataFrame({"subject": recording.name, "clock": clock})
    return pd.concat([front.drop(columns=table.columns, errors="ignore"), table], axis=1)


def with_targets(
    study: Study, table: pd.DataFrame, subject: Subject, features: Iterable[str] = ()
) -> pd.DataFrame:
    """The windows with the study's targets, none of which may replace a task's features, or `features`."""
    targets = study.analysis.targets(table.copy(), subject.recording, subject.truth).reset_index(drop=True)
    inputs = {"subject", "clock", *features}.union(*(task.features for task in study.analysis.tasks()))
    for name in targets.columns.intersection(table.columns):
        if name in inputs and not targets[name].equals(table[name]):
            raise InputError(
                f'{type(study.analysis).__name__}.targets gives a column "{name}", which would replace the '
                "feature of that name and leak the label. Rename one of them."
            )
    return pd.concat([table.drop(columns=targets.columns, errors="ignore"), targets], axis=1)


def warm_up(study: Study) -> None:
    """Compile the project's own models while Python loads what analysis, validation and report will need."""

    def load() -> None:
        study.analysis._preload(study.device)
        for library in ("matplotlib.figure", *["sklearn.linear_model"] * bool(study.analysis.tasks())):
            import_module(library)

    if is_built_in(study):
        Simulator(study).compile(load)


def examine(study: Study, subject: Subject) -> Examination:
    """Analyse one subject. `study` supplies the nominal device, whatever the subject was simulated with."""
    stop_if_abandoned()
    features, recovered = study.analysis.features_and_recovery(subject.recording.unlabelled(), study.device)
    table = with_targets(study, _placed(features, subject.recording), subject)
    outside = {
        name: float(np.mean((subject.truth[name].values < low) | (subject.truth[name].values > high)))
        for name, (low, high) in study.fitted_ranges.items()
        if name in subject.truth
    }
    return Examination(table, errors_of(recovered, subject.truth), subject.checks, outside)


def errors_of(recovered: Recording, truth: Recording) -> dict[str, dict[str, float]]:
    """Every measure of each recovered quantity."""
    errors = recovery_errors(recovered, truth)
    for name in errors.keys() & recovered.signals.keys():
        errors[name] |= availability(recovered, truth, name)
    return errors


def joined(examinations: Iterable[Examination]) -> pd.DataFrame:
    """The windows of all subjects in one table."""
    return pd.concat([examination.table for examination in examinations], ignore_index=True)


def tabulate(study: Study) -> pd.DataFrame:
    """Simulate a `study` in memory and analyse it, without writing a folder.

    Returns:
        The features and targets of all its windows, a row each, as `twin.learning` takes them.

    Example:
        >>> table = tabulate(experiments.load_study("wristband", subjects=8))  # doctest: +SKIP
    """
    return joined(examine(study, subject) for subject in simulate_subjects(study))
