"""What a study does with its recordings, and what it may add to the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import equinox as eqx
import numpy as np

from twin.data.recording import Recording
from twin.modelling.parameters import setting
from twin.report import Answer, Chart, Section
from twin.study.objectives import DesignCase, Measure

if TYPE_CHECKING:
    import pandas as pd

    from twin.learning import Task


@dataclass(frozen=True)
class Claim:
    """A paper's figure beside the twin's.

    Attributes:
        claim: what the figure is, in words.
        unit: the unit in which both figures are given.
        paper, twin: the two figures; None where there is none.
        kind: "input" if the twin was set to the figure, else "predicted".
        note: a remark for the report.
        plausible: the lowest and the highest figure that plausible assumptions gave, if they were tried.

    Example:
        >>> claim = Claim("Slope of the pH electrode", "mV/pH", paper=62.8, twin=62.8, kind="input")
    """

    claim: str
    unit: str
    paper: float | None
    twin: float | None
    kind: Literal["input", "predicted"]
    note: str = ""
    plausible: tuple[float, float] | None = None


@dataclass(frozen=True)
class Review:
    """A study's own additions to its report.

    Attributes:
        findings, warnings: sentences. The `headlines` come before all other findings.
        sections: `twin.report.Section`s that come last; those of `lead` come first.
        claims: `Claim`s, which set a paper's figures beside the twin's.
        results: further keys of results.json.
        answer, chart: open the report, unless there are requirements. The main task's figures follow.

    Example:
        >>> review = Review(findings=["The battery lasts the day."], results={"battery_left": 0.16})
    """

    findings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    claims: Sequence[Claim] = ()
    results: dict[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    headlines: Sequence[str] = ()
    lead: Sequence[Section] = ()
    answer: Answer | None = None
    chart: Chart | None = None

    def __add__(self, other: "Review") -> "Review":
        return Review(
            [*self.findings, *other.findings],
            [*self.sections, *other.sections],
            [*self.claims, *other.claims],
            _merged(self.results, other.results),
            [*self.warnings, *other.warnings],
            [*self.headlines, *other.headlines],
            [*self.lead, *other.lead],
            *((self.answer, self.chart) if self.answer else (other.answer, other.chart)),
        )


def _merged(base: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    both = {k for k in more if isinstance(base.get(k), dict) and isinstance(more[k], dict)}
    return base | {key: _merged(base[key], value) if key in both else value for key, value in more.items()}


class Analysis(eqx.Module):
    """The pipeline from a recording to scored windows. A subclass overrides the methods it needs.

    `features` and `recover` get a subject's whole recording without labels or truth, and the device
    with its nominal values. `channels` names the measured channels that they use.

    Example:
        >>> class Level(Analysis):
        ...     channels = ("level",)
        ...     def features(self, recording, device):
        ...         table = windows(recording, 60)
        ...         return table.assign(mean=recording["level"].means(table.start, table.end))
        >>> Level().features(recording, None)["mean"].tolist()
        [29.5, 89.5]
    """

    channels: ClassVar[tuple[str, ...]] = ()
    compare: bool = setting(False, doc="Also compare all learners on each task")
    paper: bool = setting(False, doc="Also run the slow comparisons with a paper")

    def tasks(self) -> "tuple[Task, ...]":
        """What is predicted, the main task first."""
        return ()

    def features(self, recording: Recording, device: Any) -> "pd.DataFrame":
        """One row a window: `start` and `end` in seconds, and a column for each feature."""
        return windows(recording, 60)

    def targets(self, windows: "pd.DataFrame", recording: Recording, truth: Recording) -> "pd.DataFrame":
        """One column a task, for the rows of `features`; NaN is not scored. The recording has its labels."""
        return windows[[]]

    def recover(self, recording: Recording, device: Any) -> Recording:
        """Estimated signals and moments. Each is scored against the truth of the same name."""
        return Recording({})

    def features_and_recovery(self, recording: Recording, device: Any) -> "tuple[pd.DataFrame, Recording]":
        """What `features` and `recover` give. Override it too if they share work, so that it is done once."""
        return self.features(recording, device), self.recover(recording, device)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A parent's shortcut would pass over this class's own methods.
        if {"features", "recover"} & vars(cls).keys() and "features_and_recovery" not in vars(cls):
            cls.features_and_recovery = vars(Analysis)["features_and_recovery"]  # type: ignore[method-assign]

    def _preload(self, device: Any) -> None:
        """Import or compile what the analysis will need. A run may call it while the models compile."""

    def estimate(self, measured: dict[str, Any], device: Any) -> dict[str, Any]:
        """Differentiable estimates of true signals, from one visit's channels and readings as arrays."""
        return {}

    def measures(self) -> dict[str, Measure]:
        """Differentiable measures of this study's own, beside those that every study has."""
        return {}

    def design(self) -> DesignCase | None:
        """What `twin design` optimises when it is given no flags."""
        return None

    def kept(self, device: Any) -> "Analysis":
        """This analysis as a detector stores it. What it learns from simulations is fixed here."""
        return self

    def review(self, run: Any) -> Review:
        """Claims, findings and sections on the finished `twin.Run`, beyond those that every study gets."""
        return Review()


def windows(recording: Recording, length: Any, step: Any = None) -> "pd.DataFrame":
    """Cut a recording into whole windows, none of which straddles two visits.

    Args:
        recording: the `Recording`.
        length: in seconds.
        step: seconds from one start to the next; by default the length.

    Returns:
        A table of `start` and `end`, in seconds.

    Example:
        >>> windows(recording, 60, step=30)["start"].tolist()
        [0.0, 30.0, 60.0]
    """
    import pandas as pd

    length, step = float(length), float(step or length)
    starts = np.concatenate([np.arange(start, end - length + 1e-6, step) for start, end in recording.spans()])
    return pd.DataFrame({"start": starts, "end": starts + length})


def coverage(windows: "pd.DataFrame", recording: Recording, *names: str) -> np.ndarray:
    """How much of each window lies inside some events.

    Args:
        windows: a table with `start` and `end`, in seconds.
        recording: holds the events.
        names: the names of those that count.

    Returns:
        A share from 0 to 1 for each window.

    Example:
        >>> coverage(windows(recording, 40), recording, "speech").tolist()
        [0.25, 1.0, 0.25]
    """
    start, end = windows["start"].to_numpy(), windows["end"].to_numpy()
    inside = np.zeros(len(windows))
    for event in recording.named(*names):
        inside += np.maximum(np.minimum(end, event.end) - np.maximum(start, event.start), 0)
    return np.minimum(inside / (end - start), 1)
