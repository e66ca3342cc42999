"""The paper's further analyses: what each kind of sensor adds, anxiety by event, and SHAP by class."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.wearables.eskin.levels import CHEMICAL, PHYSICAL
from experiments.wearables.eskin.paper.claims import ALONE, BY_EVENT, PUBLIC
from twin import Claim, InputError, Review, Run, learning
from twin.core.progress import track
from twin.core.threads import together
from twin.learning import Scores, Task, Validation
from twin.learning.comparison import FEWEST_TO_COMPARE
from twin.learning.names import figure, metric_name, with_interval
from twin.learning.predictor import may_overlap
from twin.report import Block, Section, Table

EVENT_FEATURES = 4
"""The size of the paper's ridge model (Xu et al. 2024, Note 8)."""
_PAPER_EVENT_R2 = 0.9152


def insights(run: Run, others: Callable[[], Review] = Review) -> Review:
    """All on held-out subjects, if there are enough; and then `others`, which are made while models train."""
    if len(run.validations["stress"].per_subject) < FEWEST_TO_COMPARE:
        return others()
    seed, task = run.study.seed, event_task(run.validations["anxiety"].task)
    by_event = learning.validate(events(run.table, task), task, seed)
    scored = [run.validations["stress"], run.validations["stressor"], by_event]
    explained = [run.validations["stressor"], run.validations["anxiety"]]
    (first, last, rest), kinds = together(
        lambda: (_by_event(by_event), _attributions(explained, seed), others()),  # Only one thread may draw.
        lambda: _by_kind(scored, seed),
        safe=may_overlap(run.table, [result.task for result in scored[:2]]),
    )
    return first + kinds + last + rest


def event_task(anxiety: Task) -> Task:
    """The task `anxiety` as the paper's ridge model has it, for the table of `events`."""
    return replace(
        anxiety,
        learner="ridge",
        select=EVENT_FEATURES,
        selection="forward",
        random_folds=5,
        title="anxiety by event",
    )


def events(table: pd.DataFrame, task: Task) -> pd.DataFrame:
    """A row per questionnaire: the mean of each feature over the windows that its answer describes."""
    changed = table[["subject", task.name, "stress"]].ne(table[["subject", task.name, "stress"]].shift())
    event = (changed.any(axis=1) | (table["clock"].diff() < 0)).cumsum()
    means = dict.fromkeys(("clock", task.name, *task.features), "mean")
    answered = table[task.name].notna()
    spans = {"subject": "first", "start": "min", "end": "max"}
    return table[answered].groupby(event[answered]).agg(spans | means).reset_index(drop=True)


def _by_event(result: Validation) -> Review:
    if not np.isfinite(result.scores["r2"]):
        return Review()
    section = result.section()
    opening = (
        "A questionnaire describes a stretch of time, not a moment. So here each answer's whole stretch is "
        "one window, and a ridge model picks four of the features inside each fold."
    )
    name, note = BY_EVENT, "Note 8, after a brute-force search for features."
    claims = [
        Claim(f"{name}, random split", "", _PAPER_EVENT_R2, result.random_split["r2"], "predicted", note),
        Claim(f"{name}, held-out subjects", "", None, result.scores["r2"], "predicted"),
    ]
    sections = [Section(section.title, [opening, *section.blocks[:-1]])]
    return Review(result.findings(), sections, claims, {"anxiety_by_event": result.to_dict()})


def _by_kind(results: Sequence[Validation], seed: int) -> Review:
    """Each task from the physical sensors, the chemical ones, and both."""
    used = results[0].task.features
    kinds = {"physical": PHYSICAL, "chemical": CHEMICAL}
    sets = {kind: [name for name in names if name in used] for kind, names in kinds.items()}
    if not all(sets.values()):
        return Review()
    rows, found, findings, claims = [], dict[str, Any](), [], []
    for result in track(results, "Scoring each kind of sensor", announced=False):
        task, metric, table = result.task, result.task.metric, result.held.table
        held = {kind: learning.held_out(table, replace(task, features=f), seed) for kind, f in sets.items()}
        scores = {kind: one.scores(seed) for kind, one in held.items()} | {"both": result.scores}
        gain = learning.score_difference(table, task, result.predictions, held["physical"].predictions, seed)
        shown = [*scores.values(), gain]
        cells = [with_interval(task, metric, one[metric], one.interval(metric)) for one in shown]
        rows.append([f"{task.heading}: {metric_name(task, metric)}", *cells])
        key = "anxiety_by_event" if task.kind == "regression" else task.name
        found[key] = {kind: one.to_dict() for kind, one in (scores | {"both_minus_physical": gain}).items()}
        if task.kind == "binary" and np.isfinite([one[metric] for one in shown]).all():
            findings.append(_verdict(task, scores, gain))
            claims = [
                Claim(n, "", real, scores[k][metric], "input", PUBLIC) for k, (n, real) in ALONE.items()
            ]
    frame = pd.DataFrame(rows, columns=["Task", "Physical", "Chemical", "Both", "Both − physical"])
    text = (
        "The paper found that the two kinds together beat either alone, for anxiety by event. The twin "
        "cannot confirm or refute that: how the solutes answer a stressor is put in, and a difference whose "
        "interval holds zero shows no absence. --paper adds controls, with that response removed and planted."
    )
    caption = "Held-out subjects, with 95 % intervals. The difference is paired: same subjects, same windows."
    section = Section("Physical against chemical sensors", [text, Table(caption, frame)])
    return Review(findings, [section], claims, results={"sensor_kinds": found})


def _verdict(task: Task, scores: dict[str, Scores], gain: Scores) -> str:
    physical, chemical, both = (figure(task, task.metric, one[task.metric]) for one in scores.values())
    verdict = "Here adding the chemistry helps"
    if not gain.interval(task.metric)[0] > 0:
        verdict = (
            "That does not show the chemistry to be of no use; --paper tests what this cohort can detect"
        )
    return (
        f"For stress, physical sensors alone give AUROC {physical}, chemical ones {chemical} and both "
        f"{both}. The paper's public data give {ALONE['physical'][1]} and {ALONE['chemical'][1]} for the "
        f"first two. {verdict}."
    )


def _attributions(results: Sequence[Validation], seed: int) -> Review:
    blocks: list[Block] = []
    found = {}
    for result in results:
        try:
            attribution = learning.shap_values(result.held, seed=seed)
        except InputError as error:
            blocks.append(f"{result.task.heading}: {error}")
            continue
        if attribution.values.any():
            blocks.append(attribution.plot())
            found[result.task.name] = attribution.to_dict()
    text = (
        "Each held-out window is explained by the model that never saw its subject. Features that move "
        "together share their credit, so a low bar does not show that a sensor could be dropped."
    )
    sections = [Section("What the models lean on", [text, *blocks])] if blocks else []
    return Review(sections=sections, results={"shap": found})
