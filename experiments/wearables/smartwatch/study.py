"""The two smartwatch studies."""

from experiments.wearables.smartwatch.analysis import FieldAnalysis, LabAnalysis, wearers
from experiments.wearables.smartwatch.device import Watch
from experiments.wearables.smartwatch.paper import field_review, lab_review
from experiments.wearables.smartwatch.protocol import FieldProtocol, LabProtocol
from twin import Study


def lab() -> Study:
    return Study(
        "smartwatch-lab",
        wearers(),
        LabProtocol(),
        Watch(),
        LabAnalysis(),
        title="A smartwatch under laboratory stressors",
        subjects=26,
        piece_minutes=30,
        review=lab_review.review,
    )


def field() -> Study:
    return Study(
        "smartwatch-field",
        wearers(),
        FieldProtocol(),
        Watch(compact=True),
        FieldAnalysis(),
        title="A smartwatch and a phone in daily life",
        subjects=18,
        batch=3,
        piece_minutes=40,  # XLA's scratch space then stays under 32 MiB, beyond which each call maps it anew.
        review=field_review.review,
    )
