"""A whole virtual study: simulate, analyse, validate, and write the results."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from twin import learning
from twin.core.errors import warn
from twin.core.output import publish
from twin.core.progress import step, track
from twin.core.threads import share_heaps, together
from twin.core.units import lab_unit, show
from twin.data.store import Subject
from twin.learning.conversion import unlike_plain_form, why_unsavable
from twin.learning.detector import simulated
from twin.learning.predictor import may_overlap
from twin.report import Answer, Chart, Page, Table
from twin.report.result import Result
from twin.running import run_answer, run_report, summary
from twin.running.assumptions.weighing import check_count, weigh
from twin.running.cohort_folder import check_size, cohort_in, examine_cohort
from twin.running.examination import Examination, warm_up
from twin.running.feature_folder import RemadeCohort, examine_features
from twin.running.results import RunResults
from twin.running.tally import MOST_VALIDATED, Tally
from twin.running.workers import Workers
from twin.running.workspace import FEATURES, RUN, workspace
from twin.simulation.cohort import subject_name
from twin.study import studyfile
from twin.study.analysis import Review
from twin.study.study import Study

_LARGE = 300
"""Subjects, from which memory matters more than time."""
_VALIDATING = "Validating on held-out subjects"


class Run(RunResults, Result):
    """The results of a virtual study, with their short answer and their report. `experiments.run` gives one.

    Attributes:
        study, cohort, folder: the `Study`, its subjects, and where they are stored.
        table: every window's features and targets.
        validations: a `twin.learning.Validation` for each task.
        errors: each recovered quantity's error measures, in SI, as means over subjects.
        subject_errors: each subject's own, by metric, such as "sodium_rmse".
        checks: the share of the time for which each design check held.
        warnings, review: sentences of doubt, and the study's own additions.
        assumptions: what the figures owe to values that nobody measured.

    Example:
        >>> run = experiments.run("custom", "patch")  # doctest: +SKIP
        >>> run.passed, run.errors["sodium"]["rmse"]  # doctest: +SKIP
    """

    def plot(self) -> Chart:
        """The first subject's raw signals over the protocol's phases."""
        return next(self.first.recording.visits())[1].plot()

    def answer(self) -> Answer:
        """The study's question, its answer in one sentence, and the figures that it rests on."""
        return run_answer.answer(self)

    def page(self) -> Page:
        """The report, to `save` as one HTML file."""
        return run_report.page(self)

    def _answer_chart(self) -> Chart:
        return run_report.answer_chart(self)

    def _tables(self) -> list[Table]:
        return run_report.tables(self)


def conclude(study: Study, cohort: Sequence[Subject], examinations: Iterable[Examination]) -> Run:
    """Validate each task on the examined subjects, and let the study review the outcome."""
    tally = Tally.of(examinations)
    table = tally.table
    validations = _validations(study, table)
    checks = tally.checks.mean().to_dict()
    warnings = [
        *study.fit_warnings,
        *_range_warnings(study, cohort, tally.outside_fit),
        *summary.design_warnings(checks),
    ]
    if validations and len(cohort) > MOST_VALIDATED:
        warnings.append(
            f"Tasks are trained and scored on the first {MOST_VALIDATED:,} subjects. Recovery errors and "
            f"design checks cover all {len(cohort):,}."
        )
    own = tally.subject_errors()
    run = Run(study, cohort, table, validations, tally.mean_errors(), checks, warnings, subject_errors=own)
    with step("Running the study's own checks"):
        review = study.analysis.review(run) + (study.review(run) if study.review else Review())
    return replace(run, review=review, warnings=[*warnings, *review.warnings])


def _validations(study: Study, table: pd.DataFrame) -> dict[str, learning.Validation]:
    tasks, compare = study.analysis.tasks(), study.analysis.compare
    works = [partial(learning.validate, table, task, study.seed, compare) for task in tasks]
    if len(tasks) > 1 and not compare and may_overlap(table, tasks):
        with step(_VALIDATING):
            found = together(*works)
    else:
        found = [work() for work in track(works, _VALIDATING)]
    return {validation.task.name: validation for validation in found}


def _range_warnings(study: Study, cohort: Sequence[Subject], outside: pd.DataFrame) -> list[str]:
    warnings = []
    for name, share in outside.mean().items():
        if share >= 0.005:
            low, high = study.fitted_ranges[str(name)]
            unit = lab_unit(cohort[0].truth[str(name)].unit, high)
            warnings.append(
                f"For {share:.0%} of the time {name} is outside the range that its sensor was fitted on "
                f"({show(low, unit)} to {show(high, unit)}); there the fit is extrapolated."
            )
    return warnings


def run_study(
    study: Study,
    folder: str | Path,
    workers: Workers,
    overwrite: bool = False,
    inputs: Sequence[Any] = (),
    assumptions: int | None = None,
    features_only: bool = False,
) -> Run:
    """Run a study in `folder`, keeping the subjects that an earlier run of the same study left there.

    `assumptions` is the number of plausible worlds to draw; see `weigh`. With `features_only`, the subjects'
    features are stored in place of their signals.
    """
    if study.subjects >= _LARGE:
        share_heaps()
    check_count(study, assumptions)
    check_size(study, Path(folder), overwrite, features_only)
    for task in study.analysis.tasks()[:1]:
        if reason := why_unsavable(task.learner):
            warn(f"No detector is written. {reason}")
    with workspace(folder, study, overwrite, FEATURES if features_only else RUN, inputs) as folder, workers:
        if workers.local and not any(folder.glob("*/*")):
            warm_up(study)
        run = conclude(study, *_examined(study, folder, workers, features_only))
        weighed = weigh(study, run.errors, run.scores, run.table, assumptions, workers)
        run = replace(run, folder=folder, assumptions=weighed)
        for message in run.warnings[len(study.fit_warnings) :]:
            warn(message)
        with step("Training the detector"):
            _save_detector(run, folder / "detector")
        publish(run, folder)
    return run


def _examined(
    study: Study, folder: Path, workers: Workers, features_only: bool
) -> tuple[Sequence[Subject], Iterable[Examination]]:
    if features_only:
        kept = folder.absolute() / "features"
        return RemadeCohort(study, kept, range(study.subjects)), examine_features(study, kept, workers)
    return cohort_in(study, folder / "cohort"), examine_cohort(study, folder / "cohort", workers)


def _save_detector(run: Run, path: Path) -> None:
    study = run.study
    for task in study.analysis.tasks()[:1]:
        predictor = learning.train(run.table, task, seed=study.seed)
        if predictor.portable:
            seen = [
                simulated(study.seed, subject_name(k)) for k in range(min(study.subjects, MOST_VALIDATED))
            ]
            text = studyfile.for_detector(study)
            learning.Detector(predictor, text, study.analysis.channels, seen).save(path)
        elif not why_unsavable(task.learner):
            warn(f"No detector is written. {unlike_plain_form(task.learner_name)}")
