"""Filling a folder with a study's cohort: refuse what is too large, keep what is whole, make the rest."""

import difflib
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from twin.core.errors import InputError, TwinError, warn
from twin.core.progress import track
from twin.data.store import Subject, load_subject
from twin.running.acceptance import check_requirements
from twin.running.examination import Examination, examine
from twin.running.tally import MOST_VALIDATED
from twin.running.workers import Workers
from twin.simulation.cohort import Batch, Cohort, batches, signal_bytes, store_batch, subject_name
from twin.study.study import MAX_SUBJECTS, Study

MAX_SUBJECT_HOURS = 100_000
MAX_FEATURE_HOURS = 25_000_000
MAX_SUBJECT_BYTES = 8e9
_WITHOUT_SIGNALS = "`twin run --features-only` keeps no signals."

Result = TypeVar("Result")


def check_limits(study: Study, hours: int = MAX_SUBJECT_HOURS, subjects: int = MOST_VALIDATED) -> int:
    """Refuse a study beyond so many subject-`hours` or `subjects`, before any work.

    Gives the bytes of the first subject.
    """
    if study.subjects > subjects:
        raise InputError(f"the study has {study.subjects:,} subjects; this command takes {subjects:,}.")
    visits = next(batches(study.set({"subjects": 1})))[0]
    total = study.subjects * sum(visit.duration for visit in visits) / 3600
    if total > hours:
        advice = f" {_WITHOUT_SIGNALS}" if total <= MAX_FEATURE_HOURS else ""
        raise InputError(f"the study has about {total:,.0f} subject-hours; the limit is {hours:,}.{advice}")
    each = signal_bytes(study)
    if each > MAX_SUBJECT_BYTES:
        raise InputError(
            f"one subject takes about {each / 1e9:.1f} GB; the limit is {MAX_SUBJECT_BYTES / 1e9:g} GB."
        )
    check_requirements(study)
    return each


def check_size(study: Study, folder: Path, overwrite: bool, features_only: bool = False) -> None:
    """Refuse a study beyond the limits or the disk. An earlier cohort stays until the new one is whole."""
    each = check_limits(study, MAX_FEATURE_HOURS if features_only else MAX_SUBJECT_HOURS, MAX_SUBJECTS)
    kept = () if overwrite else folder.glob("cohort/*.nc")
    needed = 0 if features_only else each * study.subjects - sum(path.stat().st_size for path in kept)
    free = shutil.disk_usage(
        next(path for path in (folder, *folder.absolute().parents) if path.exists())
    ).free
    if needed > free:
        raise InputError(
            f"the cohort needs about {needed / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB free. "
            + _WITHOUT_SIGNALS
        )


def cohort_in(study: Study, folder: Path) -> Cohort:
    """The files that the study's subjects have, or will have, in `folder`."""
    return Cohort(tuple(_path(folder, index) for index in range(study.subjects)))


def store_cohort(study: Study, folder: Path, workers: Workers) -> Cohort:
    """The study's cohort in `folder`, simulating only the subjects whose file is missing or damaged."""
    for _ in by_batch(study, workers.map(_store, _calls(study, folder)), "Simulating"):
        pass
    return cohort_in(study, folder)


def examine_cohort(study: Study, folder: Path, workers: Workers) -> Iterator[Examination]:
    """Each subject's examination. A batch is stored as `store_cohort` does it, and analysed at once."""
    for examinations in by_batch(
        study, workers.map(_examine, _calls(study, folder)), "Simulating and analysing"
    ):
        yield from examinations


def by_batch(study: Study, results: Iterable[Result], doing: str) -> Iterator[Result]:
    """The results of a study's batches, with their progress."""
    _warn_of_misspelt_events(study)
    return track(
        results, f"{doing} {study.subjects:,} subjects in batches", -(-study.subjects // study.batch)
    )


def _calls(study: Study, folder: Path) -> Iterator[tuple[Study, Batch, Path, list[int]]]:
    folder.mkdir(exist_ok=True)
    for batch in batches(study):
        yield (
            study,
            batch,
            folder.absolute(),
            [index for index in batch if not _is_whole(_path(folder, index))],
        )


def _path(folder: Path, index: int) -> Path:
    return folder.absolute() / f"{subject_name(index)}.nc"


def _warn_of_misspelt_events(study: Study) -> None:
    """An event that no model reads is only a label, so a misspelt stressor would silently do nothing."""
    visits = next(batches(study.set({"subjects": 1})))[0]
    names = {event.name for visit in visits for event in visit.events if event.end > event.start}
    idle = [track for track in study.tracks if track not in names]
    for name in sorted(names - set(study.tracks)):
        for meant in difflib.get_close_matches(name.lower(), idle, n=1, cutoff=0.85):
            warn(f'No model reads the event "{name}", so it is only a label. Did you mean {meant}?')


def _examine(study: Study, batch: Batch, folder: Path, missing: list[int]) -> list[Examination]:
    held = _write(study, batch, folder, missing)
    subjects = (held.pop(k) if k in held else load_subject(_path(folder, k)) for k in batch)
    return [examine(study, subject) for subject in subjects]


def _store(study: Study, batch: Batch, folder: Path, missing: list[int]) -> None:
    """Gives nothing, so that a worker sends no signals back."""
    _write(study, batch, folder, missing)


def _write(study: Study, batch: Batch, folder: Path, missing: list[int]) -> dict[int, Subject]:
    if not folder.is_dir():
        raise TwinError(
            f"a worker cannot see {folder}; workers need the output folder at the same path, unless the run "
            "is --features-only."
        )
    try:
        return (
            store_batch(study, batch, {index: _path(folder, index) for index in missing}) if missing else {}
        )
    except OSError as error:
        cause = error.strerror or error
        raise TwinError(f"{folder}: {cause}. Mend that, and the same command resumes.") from None


def _is_whole(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        load_subject(path)
    except InputError:
        warn(f"{path} is damaged, and is made again.")
        return False
    return True
