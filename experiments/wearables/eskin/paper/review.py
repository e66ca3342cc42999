"""What the e-skin's report adds: deeper learning results, physiology, the bench and the paper's claims."""

from experiments.wearables.eskin.analysis import StressAnalysis
from experiments.wearables.eskin.paper.bench import FILMS, virtual_bench
from experiments.wearables.eskin.paper.chemistry import chemistry_controls
from experiments.wearables.eskin.paper.claims import accuracy
from experiments.wearables.eskin.paper.decisions import decisions
from experiments.wearables.eskin.paper.insights import insights
from experiments.wearables.eskin.paper.physiology import physiology_review
from experiments.wearables.eskin.paper.reach import random_splits, with_spans
from experiments.wearables.eskin.paper.worn import worn_tests
from experiments.wearables.eskin.protocol import Laboratory
from twin import Review, Run
from twin.learning.comparison import FEWEST_TO_COMPARE

_LOOKED_AT = 100


def review(run: Run) -> Review:
    study = run.study
    if not isinstance(study.analysis, StressAnalysis):
        return Review()
    usual = accuracy(run) + insights(
        run, lambda: physiology_review(run.cohort[:_LOOKED_AT]) + virtual_bench(study.device).review()
    )
    if not (study.analysis.paper and isinstance(study.protocol, Laboratory)):
        return usual
    tested = usual + virtual_bench(study.device, FILMS).review() + worn_tests(study)
    if study.subjects < FEWEST_TO_COMPARE:
        return tested + Review([f"The controls of the learning results need {FEWEST_TO_COMPARE} subjects."])
    return with_spans(tested + decisions(run) + chemistry_controls(study) + random_splits(study), study)
