"""The field report's own parts: the data that remain, tests of context, and feature sets by learner."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.features.reach import extremes, named_ends, spanned
from experiments.wearables.smartwatch.analysis import LEARNERS, PHYSIOLOGY, FieldAnalysis
from experiments.wearables.smartwatch.context import CONTEXT, REPORTED, SENSED
from experiments.wearables.smartwatch.paper import answers, phone_features
from experiments.wearables.smartwatch.paper.lab_review import p_text
from experiments.wearables.smartwatch.screening import MOVING, moving
from physio.body.motion import GRAVITY
from twin import Claim, Review, Run
from twin.core.fingerprint import is_built_in
from twin.core.progress import track
from twin.core.threads import together
from twin.learning import anova_table, held_out, welch_table
from twin.modelling.parameters import lookup
from twin.report import GREY, Block, Chart, Section, Table

ALONE, PREVIOUS, ALL = "Physiology alone", "+ previous state", "+ all context"
SETS = {
    ALONE: (),
    PREVIOUS: ("previous_stress",),
    **{f"+ reported {kind}": names for kind, names in REPORTED.items()},
    **{f"+ sensed {kind}": names for kind, names in SENSED.items()},
    ALL: CONTEXT,
}
PAPER_F1 = dict(
    zip(
        SETS,
        (0.658, 0.712, 0.656, 0.658, 0.656, 0.659, 0.660, 0.654, 0.651, 0.655, 0.661, 0.681),
        strict=True,
    )
)
"""Table VIII: the best learner's F1 in each row."""
PAPER_F = {"activity": 5.573, "location": 13.816, "company": 3.592, "hour": 0.755, "day": 18.293}
"""Table VII, on 727 answers."""
REMOVED = "Time removed for motion"
_UNLOCKED = ("rbf-svm", "network")
"""Learners that train in one long call outside Python's lock, and so beside the others."""


def review(run: Run) -> Review:
    analysis = run.study.analysis
    if not isinstance(analysis, FieldAnalysis):
        return Review()
    seed = run.study.seed
    if not analysis.paper:
        return _data(run) + _of_answers(run.table, analysis, seed, SETS)
    table = phone_features.with_phone(run)
    others = [
        _of_answers(answers.answered_anew(table, study), analysis, seed, (ALONE, ALL, PREVIOUS))
        for study in extremes(run.study, answers.ASSUMPTIONS)
    ]
    found = spanned(_of_answers(table, analysis, seed, SETS), others, named_ends(answers.ASSUMPTIONS))
    in_g = Claim(REMOVED, "%", None, _moving_in_g(run), "predicted")
    data = spanned(_data(run), [Review(claims=[in_g])], "its threshold, which has no unit, in g")
    return data + found + answers.controls(run, lookup(run.study, "protocol.days"))


def _of_answers(table: pd.DataFrame, analysis: FieldAnalysis, seed: int, sets: Collection[str]) -> Review:
    """All that depends on what people answered."""
    answered = table.dropna(subset="stress")
    if not len(answered):
        return Review()
    found = _context(answered) + (phone_features.tests(answered) if analysis.paper else Review())
    scored = answered.dropna(subset=list(PHYSIOLOGY))
    if analysis.learners and scored["subject"].nunique() > 1 and scored["stress"].nunique() > 1:
        found += _feature_sets(scored, analysis, seed, sets)
        found += phone_features.scores(scored, analysis, seed) if analysis.paper else Review()
    return found


def _moving_in_g(run: Run) -> float:
    """The percentage of the minutes before prompts that the rule would remove, if its threshold were in g."""
    shares = []
    for subject in run.cohort:
        rows = run.table[run.table["subject"] == subject.recording.name]
        starts = np.unique(
            [
                *(
                    t
                    for a, b in zip(rows["start"], rows["end"], strict=True)
                    for t in np.arange(a // 60, b // 60) * 60
                )
            ]
        )
        shares.append(moving(subject.recording, starts, MOVING * GRAVITY).sum() / max(len(starts), 1))
    return 100 * float(np.mean(shares) / run.table["recorded_share"].mean())


def _data(run: Run) -> Review:
    table, days = run.table, lookup(run.study, "protocol.days")
    recorded = table["recorded_share"].sum() or np.nan
    moved, loose = (100 * table[f"{name}_share"].sum() / recorded for name in ("moving", "loose"))
    still = table["recorded_share"] - table["moving_share"]

    def flagged(rows: pd.Series) -> float:
        return 100 * table["loose_share"][rows].sum() / (still[rows].sum() or np.nan)

    answered = table.dropna(subset="pss4")
    centred = answered["pss4"] - answered.groupby("subject")["pss4"].transform("mean")
    varied = centred.std() > 0 and answered["true_episode_share"].std() > 0
    figures = {
        "prompts": ("Prompts", len(table)),
        "answered_percent": ("Answered (%)", 100 * table["pss4"].notna().mean()),
        "stressed_percent": ("Answers above the person's mean (%)", 100 * table["stress"].mean()),
        "answer_episode_correlation": (
            "Correlation of an answer with the true time under stress in its hour",
            centred.corr(answered["true_episode_share"]) if varied else np.nan,
        ),
        "moving_percent": ("Minutes that the accelerometer rule removes (%)", moved),
        "loose_percent": ("Minutes that the looseness model removes (%)", loose),
        "loose_found_percent": (
            "Still minutes called loose, in hours when the strap was (%)",
            flagged(table["true_loose_share"] > 0.9),
        ),
        "loose_mistaken_percent": (
            "Still minutes called loose, in hours when it was not (%)",
            flagged(table["true_loose_share"] == 0),
        ),
    }
    frame = pd.DataFrame(figures.values(), columns=["Figure", "Value"])
    claims = [
        Claim("Subjects", "", 18, run.study.subjects, "input"),
        Claim("Days", "", 14, days, "input"),
        Claim("Prompts a day", "", 12, len(table) / run.study.subjects / days, "input"),
        Claim("Prompts answered", "%", 79, figures["answered_percent"][1], "input", "3,732 of 28 × 14 × 12"),
        Claim(
            REMOVED,
            "%",
            4.0,
            moved,
            "predicted",
            "The paper's is of hours already cleaned",
        ),
        Claim(
            "Time removed for looseness",
            "%",
            3.7,
            loose,
            "input",
            "Loose spells were assumed with it in view",
        ),
    ]
    section = Section("Answers and usable minutes", [Table("Over the hours before all prompts.", frame)])
    return Review([], [section], claims, {"field": {key: value for key, (_, value) in figures.items()}})


def _context(table: pd.DataFrame) -> Review:
    welch = welch_table(table, [name for names in SENSED.values() for name in names], "stress")
    anova = pd.concat(
        anova_table(table.assign(group=table[list(names)].to_numpy().argmax(axis=1)), ["pss4"], "group")
        for names in REPORTED.values()
    ).assign(feature=list(REPORTED))

    def shown(tests: pd.DataFrame, statistic: str, heading: str) -> pd.DataFrame:
        columns = {"Feature": tests["feature"].str.replace("_", " "), heading: tests[statistic].round(2)}
        return pd.DataFrame(
            columns | {"p": tests["p"].map(p_text), "p by subject": tests["p_subjects"].map(p_text)}
        )

    blocks: list[Block] = [
        "As in the paper, p treats answers as independent. The p by subject compares each person's means. "
        "The links between context and stress are assumed, and calls have none: this is no evidence on them.",
        Table("One-way ANOVA of the PSS-4 total by reported context.", shown(anova, "f", "F")),
        Table(
            "Welch tests of the phone's log; t is positive if higher when stressed.", shown(welch, "t", "t")
        ),
    ]
    note = f"On {len(table):,} answers, the paper's on 727. Each activity's demand was set with it in view"
    claims = [
        Claim(f"ANOVA F, {kind}", "", PAPER_F[kind], f, "input", note)
        for kind, f in zip(REPORTED, anova["f"], strict=True)
    ]
    results = {
        name: tests.set_index("feature").to_dict("index")
        for name, tests in (("welch", welch), ("anova", anova))
    }
    return Review([], [Section("Context and perceived stress", blocks)], claims, results)


def _feature_sets(table: pd.DataFrame, analysis: FieldAnalysis, seed: int, sets: Collection[str]) -> Review:
    task, scores, scheme = analysis.tasks()[0], {}, ""

    def validate(learners: list[str], announced: bool) -> None:
        nonlocal scheme
        pairs = [(name, learner) for name in sets for learner in learners]
        for name, learner in track(pairs, "Feature sets by learner", announced=announced):
            variant = replace(task, features=(*PHYSIOLOGY, *SETS[name]), learner=learner)
            held = held_out(table, variant, seed, folds=analysis.table_folds)
            scores[name, learner], scheme = held.scores(seed, intervals=False).values, held.scheme

    together(
        lambda: validate([k for k in analysis.learners if k not in _UNLOCKED], True),
        lambda: validate([k for k in analysis.learners if k in _UNLOCKED], False),
        safe=is_built_in(analysis),
    )
    f1, auroc = (
        pd.DataFrame(
            {LEARNERS[k]: {name: scores[name, k][metric] for name in sets} for k in analysis.learners}
        )
        for metric in ("f1", "auroc")
    )
    share = table["stress"].mean()
    always = 2 * share / (1 + share)
    shown = f1.assign(**{"Paper's best": pd.Series(PAPER_F1)})
    shown.loc["Always stressed"] = [always] * f1.shape[1] + [np.nan]
    blocks: list[Block] = [
        f"{len(table):,} answers with usable PPG; held out: {scheme}. The first layer comes from the "
        "laboratory and other people. The previous state is the last answer given, against the mean of the "
        "answers until then: it helps only while a person keeps answering.",
        _chart(auroc),
        *(
            Table(caption, frame.map("{:.3f}".format, na_action="ignore").reset_index(names="Features"))
            for caption, frame in (("F1, with classes weighted equally.", shown), ("AUROC.", auroc))
        ),
    ]
    best = f1.max(axis=1)
    findings = [
        f'Always saying "stressed" gives F1 {always:.2f}. The best learner scores {best[ALONE]:.2f} from '
        f"physiology alone (paper: 0.66), {best[ALL]:.2f} with all context (0.68) and "
        f"{best[PREVIOUS]:.2f} with the previous answer (0.71). "
        "F1 rewards saying stressed often, so judge by AUROC: at best "
        f"{auroc.loc[ALONE].max():.2f}, {auroc.loc[ALL].max():.2f} and {auroc.loc[PREVIOUS].max():.2f}."
    ]
    claims = [
        Claim(f"Best F1, {ALONE.lower()}", "", PAPER_F1[ALONE], best[ALONE], "predicted"),
        *(
            Claim(f"Best F1, {n.lower()}", "", PAPER_F1[n], best[n], "input", f"What it gains is {built_in}")
            for n, built_in in (
                (ALL, "the assumed demand of activities"),
                (PREVIOUS, "mood's assumed memory"),
            )
        ),
        Claim(
            "F1 of always saying stressed",
            "",
            0.667,
            always,
            "input",
            "It follows from the labelling rule. The paper's if half were stressed, which it does not say",
        ),
    ]
    results = {"feature_sets": {name: {k: scores[name, k] for k in analysis.learners} for name in sets}}
    return Review(findings, [Section("Feature sets by learner", blocks)], claims, results)


def _chart(auroc: pd.DataFrame) -> Chart:
    with Chart("What each kind of context adds to the watch.", height=4.2) as chart:
        axes = chart.axes[0]
        for (learner, column), marker in zip(auroc.items(), "osD^vPX", strict=False):
            axes.plot(column.to_numpy(), list(auroc.index), marker, label=learner, markersize=5)
        axes.axvline(0.5, color=GREY, linestyle="--", label="Chance")
        axes.set_xlabel("AUROC on held-out subjects")
        axes.invert_yaxis()
        axes.grid(axis="y", alpha=0.3)
        chart.legend(8)
    return chart
