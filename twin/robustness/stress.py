"""A stress test: the same subjects and noise at every point, and a verdict on each requirement."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from twin.core.errors import InputError, TwinError
from twin.core.files import plain, write_json
from twin.core.progress import step, track
from twin.data.store import Subject
from twin.learning import HeldOut
from twin.report import Answer, Chart, Page, Table
from twin.report.result import Result
from twin.robustness.algorithm import Algorithm, Observation, observe
from twin.robustness.charts import curves_chart
from twin.robustness.outcome import Outcome, fit_folds, judge
from twin.robustness.points import Point
from twin.robustness.reuse import is_untouched, nominal_subjects
from twin.robustness.stress_report import answer, answer_chart, points_table, stress_page
from twin.robustness.stress_results import StressResults
from twin.running.examination import warm_up
from twin.running.workers import Workers
from twin.study.requirements import Requirement
from twin.study.study import Study


class StressTest(StressResults, Result):
    """The outcome at nominal settings and at each point, with its report. `passed` is the verdict."""

    def plot(self) -> Chart:
        """The leading metric along each curve."""
        return curves_chart(self)

    def page(self) -> Page:
        return stress_page(self)

    def answer(self) -> Answer:
        """The verdict in one sentence, with the nominal and the worst figures."""
        return answer(self)

    def _answer_chart(self) -> Chart | None:
        return answer_chart(self)

    def _tables(self) -> list[Table]:
        return [points_table(self)]


def _at(algorithm: Algorithm, point: Point) -> Algorithm:
    """The algorithm at a point. Only changes to the analysis reach it; it never learns of the others."""
    own = {name: value for name, value in point.settings.items() if name.startswith("analysis.")}
    if own and algorithm.predictor:
        raise InputError(f"{next(iter(own))} cannot be varied: a saved detector brings its own analysis.")
    return replace(algorithm, pipeline=algorithm.pipeline.set(own)) if own else algorithm


def _observe(
    algorithm: Algorithm, study: Study, point: Point, held: list[Subject] | None
) -> list[Observation]:
    try:
        return observe(_at(algorithm, point), study.set(point.settings), held)
    except InputError:
        raise
    except TwinError as error:
        return [Observation("all subjects", failure=str(error))]


def _outcome(
    test: StressTest, point: Point, seen: list[Observation], folds: HeldOut | None, retrain: bool
) -> Outcome:
    algorithm, seed = _at(test.algorithm, point), test.study.seed
    if algorithm is not test.algorithm:
        undisturbed = all(name.startswith("analysis.") for name in point.settings)
        folds = fit_folds(algorithm, seen if undisturbed else observe(algorithm, test.study), seed)
    outcome = judge(algorithm, seen, folds, seed)
    if retrain and (again := fit_folds(algorithm, seen, seed)):
        outcome.retrained.update(again.scores(seed, intervals=False).values)
    return outcome


def _stored(path: Path) -> Outcome | None:
    try:
        return Outcome(**json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def run_points(
    study: Study,
    algorithm: Algorithm,
    points: Sequence[Point],
    requirements: Sequence[Requirement],
    folder: Path,
    workers: Workers,
    retrain: bool = False,
) -> StressTest:
    """Test every point, keeping each outcome in `folder` so that an interrupted test resumes."""
    with step("Testing at nominal settings"):
        warm_up(study)
        reusing = workers.local and any(is_untouched(study, point) for point in points)
        held = nominal_subjects(study) if reusing else None
        seen = observe(algorithm, study, held)
        folds = fit_folds(algorithm, seen, study.seed)
    nominal = Outcome(**plain(asdict(judge(algorithm, seen, folds, study.seed))))
    test = StressTest(study, algorithm, nominal, requirements=requirements, folder=folder)
    for requirement in requirements if len(nominal.failures) < study.subjects else ():
        requirement.check_name(nominal.metrics)
        requirement.limit_in(test.unit(requirement.metric))

    # Another nominal outcome shows that something changed, such as a file that the algorithm loads.
    baseline = folder / "points" / "point-0000.json"
    for stale in baseline.parent.glob("point-*.json") if _stored(baseline) != nominal else ():
        stale.unlink()
    paths = [folder / "points" / f"point-{number:04d}.json" for number in range(1, len(points) + 1)]
    left = [(point, path) for point, path in zip(points, paths, strict=True) if _stored(path) is None]
    observed = workers.map(
        _observe,
        ((algorithm, study, point, held if is_untouched(study, point) else None) for point, _ in left),
    )
    for (point, path), seen in zip(left, track(observed, "Testing each point", len(left)), strict=True):
        write_json(path, asdict(_outcome(test, point, seen, folds, retrain)))
        if not baseline.exists():
            write_json(baseline, asdict(nominal))
    outcomes = [outcome for outcome in map(_stored, paths) if outcome]
    return replace(test, tested=list(zip(points, outcomes, strict=True)))
