"""Cohorts: simulated batch by batch, either into memory or into one file a subject."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.core.errors import InputError
from twin.core.fingerprint import is_built_in
from twin.core.threads import cores, threaded
from twin.data import store
from twin.data.recording import Signal
from twin.data.store import Layout, Subject
from twin.modelling.chunk import key_data
from twin.simulation.assembly import Assembly, layouts
from twin.simulation.engine import Simulator
from twin.study.downstream import Downstream
from twin.study.schedule import Visit, schedule
from twin.study.study import Study

Batch = dict[int, list[Visit]]
_SMALL_BYTES = 50e6


def subject_name(index: int) -> str:
    return f"subject-{index + 1:04d}"


def batches(study: Study, first: int = 0) -> Iterator[Batch]:
    """The schedule, cut into the batches that are simulated together, from that of subject `first` on."""
    first -= first % study.batch
    scheduled = enumerate(schedule(study.protocol, study.subjects, study.seed, study.faults, first), first)
    while batch := dict(itertools.islice(scheduled, study.batch)):
        yield batch


def signal_layouts(simulator: Simulator, visits: list[Visit]) -> list[dict[str, Layout]]:
    """The measured and the true signals that one subject's visits give."""
    return layouts(simulator.shapes[1], simulator.seconds, sum(visit.duration for visit in visits))


def signal_bytes(study: Study) -> int:
    """What the first subject's signals take on disk."""
    visits = next(batches(study.set({"subjects": 1})))[0]
    return _bytes(signal_layouts(Simulator(study), visits))


def _bytes(sides: list[dict[str, Layout]]) -> int:
    return sum(4 * signal.samples for side in sides for signal in side.values())


def _simulate(simulator: Simulator, batch: Batch, sinks: dict[int, Any]) -> dict[int, Subject]:
    """Send each subject's samples to their sink's `write`, and give the rest of each subject."""
    parts = {s: Assembly(subject_name(s), batch[s], simulator.seconds, sinks[s].write) for s in sinks}
    for number in range(max(map(len, batch.values()))):
        visits = {s: visits[number] for s, visits in batch.items() if number < len(visits)}
        for subject, start, output in simulator.run(number, visits):
            if subject in parts:
                parts[subject].add(number, start, output)
    return {subject: part.finish() for subject, part in parts.items()}


class _Memory:
    """Stands in for a subject's file."""

    def __init__(self, sides: list[dict[str, Layout]]) -> None:
        self.sides = [
            {
                name: Signal(np.empty(s.samples, store.precision(s.samples)), s.rate, s.unit)
                for name, s in side.items()
            }
            for side in sides
        ]
        self._filled: Counter[tuple[int, str]] = Counter()

    def write(self, side: int, name: str, values: np.ndarray) -> None:
        first = self._filled[side, name]
        self.sides[side][name].values[first : first + len(values)] = values
        self._filled[side, name] += len(values)

    def finish(self, rest: Subject) -> Subject:
        measured, truth = (
            replace(recording, signals=side)
            for recording, side in zip((rest.recording, rest.truth), self.sides, strict=True)
        )
        return Subject(measured, truth, rest.checks)


def _downstream(study: Study) -> dict[str, Downstream]:
    faults = sorted(study.faults.items())
    return {name: fault for name, fault in faults if isinstance(fault, Downstream) and fault.active}


def degrade(study: Study, index: int, subject: Subject) -> Subject:
    """The subject after the study's faults that act behind the ADC."""
    recording = subject.recording
    for name, fault in _downstream(study).items():
        rng = np.random.default_rng(key_data(study.seed, name, index))
        recording = fault.apply(recording, subject.truth.named(name), rng)
    return replace(subject, recording=recording)


def simulate_batch(study: Study, batch: Batch) -> Iterator[Subject]:
    """One batch of subjects, in memory."""
    simulator = Simulator(study)
    memories = {s: _Memory(signal_layouts(simulator, visits)) for s, visits in batch.items()}
    for index, rest in _simulate(simulator, batch, memories).items():
        yield degrade(study, index, memories.pop(index).finish(rest))


def simulate_subjects(study: Study) -> Iterator[Subject]:
    """Simulate the cohort of a `study` in memory, holding only one batch at a time.

    Returns:
        An iterator over its `Subject`s.

    Example:
        >>> first = next(simulate_subjects(experiments.load_study("custom")))  # doctest: +SKIP
    """
    several = study.subjects > study.batch and cores() > 1 and is_built_in(study.population, study.device)
    if not (several and study.batch * signal_bytes(study) < _SMALL_BYTES):
        for batch in batches(study):
            yield from simulate_batch(study, batch)
        return
    Simulator(study).compile()
    calls = zip(batches(study))
    with closing(threaded(lambda batch: list(simulate_batch(study, batch)), calls)) as simulated:
        for subjects in simulated:
            yield from subjects


def simulate_subject(study: Study, index: int) -> Subject:
    """Simulate one subject alone.

    Args:
        study: the `Study`.
        index: counted from 0. Where subjects share hardware, the earlier ones are scheduled first.

    Returns:
        The `Subject`, exactly as a run of the study has them.

    Example:
        >>> subject = simulate_subject(experiments.load_study("custom"), 7)  # doctest: +SKIP
    """
    if not 0 <= index < study.subjects:
        raise InputError(f"there is no subject {index}; the study has 0 to {study.subjects - 1}.")
    batch = next(batches(study, index))
    return as_stored(next(itertools.islice(simulate_batch(study, batch), index - min(batch), None)))


def as_stored(subject: Subject) -> Subject:
    """The subject at the precision of their file, which a fault behind the ADC exceeds."""
    signals = {
        name: replace(signal, values=store.widen(signal.values.astype(np.float32, copy=False)))
        for name, signal in subject.recording.signals.items()
    }
    return replace(subject, recording=replace(subject.recording, signals=signals))


def store_batch(study: Study, batch: Batch, paths: dict[int, Path]) -> dict[int, Subject]:
    """Write the files of those subjects that `paths` names. Gives those of them that it held in memory.

    The whole batch is simulated regardless, so a file made again is the same to the last bit.
    """
    simulator, degraded, held = Simulator(study), bool(_downstream(study)), {}
    small = sum(_bytes(signal_layouts(simulator, visits)) for visits in batch.values()) < _SMALL_BYTES
    if small or degraded:  # These faults need a subject's whole recording, so it cannot stream.
        for index, subject in zip(batch, simulate_batch(study, batch), strict=True):
            if index in paths:
                store.save_subject(paths[index], subject, study=study.name, seed=study.seed)
                if not degraded:  # Or the file, in single precision, would differ.
                    held[index] = subject
        return held
    with ExitStack() as files:
        writers = {
            s: files.enter_context(store.writing(path, signal_layouts(simulator, batch[s])))
            for s, path in paths.items()
        }
        for index, rest in _simulate(simulator, batch, writers).items():
            writers[index].finish(rest, study=study.name, seed=study.seed)
    return held


@dataclass(frozen=True, repr=False)
class Cohort(Sequence[Subject]):
    """A sequence of stored `Subject`s, each opened when it is asked for. `paths` are their NetCDF files.

    Example:
        >>> subject = Cohort.open("study")[0]  # doctest: +SKIP
    """

    paths: tuple[Path, ...]

    @classmethod
    def open(cls, folder: str | Path) -> "Cohort":
        """The cohort in a run's folder, or in its `cohort` subfolder."""
        folder = Path(folder)
        found = (folder / "cohort" if (folder / "cohort").is_dir() else folder).glob("[!.]*.nc")
        paths = sorted(
            found, key=lambda path: re.sub(r"(?<=^subject-)\d+", lambda n: n[0].zfill(9), path.name)
        )
        if not paths and any(folder.glob("features/batch-*.npz")):
            raise InputError(f"{folder} kept only features; twin.simulate_subject makes a subject again.")
        if not paths:
            raise InputError(f"{folder} holds no cohort (no .nc file); `twin simulate` makes one.")
        return cls(tuple(paths))

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: Any) -> Any:
        return (
            Cohort(self.paths[index]) if isinstance(index, slice) else store.load_subject(self.paths[index])
        )

    def __repr__(self) -> str:
        return f"Cohort of {len(self)} simulated subjects" + (f" in {self.paths[0].parent}" if self else "")

    def to_dict(self) -> dict[str, Any]:
        """The number of subjects, and their files."""
        return {"subjects": len(self), "files": [str(path) for path in self.paths]}
