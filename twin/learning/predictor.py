"""Training: imputation, scaling, selection and a learner, all from the training rows alone.

From a fold's training rows alone, gaps take the median, features become z-scores limited to ±10, and
features are selected. A window is scored if any feature that the model uses is present.
"""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from twin.core.fingerprint import is_built_in
from twin.core.threads import stop_if_abandoned, threaded
from twin.learning.conversion import plain_form
from twin.learning.examples import Examples
from twin.learning.learners import learner_for
from twin.learning.models import Foreign, Linear, Model, respond
from twin.learning.selection import select
from twin.learning.task import Task, columns, subjects_of
from twin.learning.transformer import learn_transform, transformed

_WILDEST = 10.0
"""Standard deviations at which a feature is clipped, so that one artifact cannot outvote the rest."""
_ROWS_AT_ONCE = 2048
_OVERLAPPED_ROWS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Predictor:
    """A trained model with the preparation of its features.

    Attributes:
        task: what it predicts.
        features: those of the task that it uses; `fill`, `centre` and `spread` have an entry for each, in its
            own unit.
        model: None if there was nothing to learn from, and then it predicts nothing.
        seen: the classes that training showed it.
        target: the mean and the standard deviation of a regression's target.
        learned: the arrays of the task's transformer, if it has one. `features` then number its outputs.

    Example:
        >>> racing = pd.DataFrame({"heart_rate": [65, 85], "warmth": [33, 33]})
        >>> (train(table, task).predict(racing) > 0.5).tolist()
        [False, True]
    """

    task: Task
    features: tuple[str, ...]
    fill: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    model: Model | None
    seen: tuple[int, ...] = ()
    target: tuple[float, float] = (0.0, 1.0)
    learned: dict[str, np.ndarray] | None = None

    def __repr__(self) -> str:
        return f"Predictor({self.task.name!r}, {self.task.learner_name}, {len(self.features)} features)"

    @property
    def portable(self) -> bool:
        """Whether it can be saved: all can but a user's own estimator that has no plain form."""
        return not isinstance(self.model, Foreign) or plain_form(self.model) is not None

    def inputs(self, table: pd.DataFrame) -> np.ndarray:
        """A column for each of `features`."""
        if self.learned is None:
            return columns(table, self.features)
        x = columns(table, self.task.features)
        usable, result = ~np.isnan(x).all(axis=1), np.full((len(x), len(self.features)), np.nan)
        if usable.any():
            result[usable] = transformed(self.task, self.learned, x[usable])[:, list(map(int, self.features))]
        return result

    def prepare(self, x: np.ndarray) -> np.ndarray:
        """The features as the model gets them."""
        x = np.where(np.isnan(x), self.fill, x)
        if self.task.standardise:
            return np.clip((x - self.centre) / self.spread, -_WILDEST, _WILDEST)
        return x

    def predict(self, table: pd.DataFrame) -> np.ndarray:
        """For each row the estimate, the second class's score, or a column of scores per class.

        A missing feature takes its training median. The result is NaN only where no feature is usable.
        """
        x = self.inputs(table)
        if not self.task.learns:
            return x[:, 0]
        result = no_predictions(self.task, len(x))
        if self.model is not None:
            usable = np.flatnonzero(~np.isnan(x).all(axis=1))
            for first in range(0, len(usable), _ROWS_AT_ONCE):
                rows = usable[first : first + _ROWS_AT_ONCE]
                result[rows] = self._finish(respond(self.model, self.prepare(x[rows])))
        return result

    def _finish(self, output: np.ndarray) -> np.ndarray:
        if not self.task.classifies:
            return self.target[0] + self.target[1] * output[:, 0]
        scores = np.zeros((len(output), len(self.task.classes)))
        scores[:, list(self.seen)] = output
        return scores[:, 1] if self.task.kind == "binary" else scores


def no_predictions(task: Task, rows: int) -> np.ndarray:
    return np.full((rows, len(task.classes)) if task.kind == "multiclass" else rows, np.nan)


def train(table: pd.DataFrame, task: Task, seed: int = 0, rows: np.ndarray | None = None) -> Predictor:
    """Train on every window that has a target and a usable feature.

    Args:
        table, task: the windows, and what to predict.
        seed: for the learner.
        rows: a mask of the windows that may be used.

    Returns:
        The `Predictor`.

    Example:
        >>> train(table, task).predict(table).shape
        (180,)
    """
    stop_if_abandoned()
    ones = np.ones(len(task.features))
    untrained = Predictor(task, tuple(task.features), 0 * ones, 0 * ones, ones, None)
    if not task.learns:
        return untrained
    learner, y = learner_for(task.learner), task.truth(table, training=True)
    known = np.isfinite(y) & table[_present(table, task)].notna().any(axis=1).to_numpy()
    chosen = np.flatnonzero(known if rows is None else known & rows)
    chosen = _sample(chosen, y if task.classifies else None, learner.most_rows, seed)
    x, y = columns(table, task.features, chosen), y[chosen]
    names, learned = tuple(task.features), None
    if task.transformer is not None and len(np.unique(y)) > 1:
        learned = learn_transform(task, x, y.astype(int) if task.classifies else y)
        x = transformed(task, learned, x)
        names = tuple(str(k) for k in range(x.shape[1]))
    measured = ~np.isnan(x).all(axis=0)
    if not measured.any():
        return untrained

    x, names = x[:, measured], tuple(name for name, kept in zip(names, measured, strict=True) if kept)
    spread = np.nanstd(x, axis=0)
    varies = spread > 1e-12 * np.nanmax(np.abs(x), axis=0)
    # A feature that never varied taught nothing: an enormous spread silences it.
    spread = np.where(varies, spread, 1e300)
    predictor = Predictor(
        task, names, np.nanmedian(x, axis=0), np.nanmean(x, axis=0), spread, None, learned=learned
    )
    if task.classifies:
        seen, y = np.unique(y, return_inverse=True)
        predictor = replace(predictor, seen=tuple(int(k) for k in seen))
    else:
        predictor = replace(predictor, target=(float(y.mean()), float(y.std()) or 1.0))
        y = (y - predictor.target[0]) / predictor.target[1]
    data = Examples(predictor.prepare(x), y, len(predictor.seen), seed % 2**31, task.shrinkage)
    if np.ptp(y) == 0 or not varies.any():
        level = np.full(data.classes, 1 / data.classes) if data.classes else np.zeros(1)
        return replace(predictor, model=Linear(np.zeros((len(names), len(level))), level, "identity"))

    if 0 < task.select < len(names):
        kept = select(data, subjects_of(table)[1][chosen], task.select, task.selection)
        predictor, data = _narrowed(predictor, kept), replace(data, x=data.x[:, kept])
    with _training:
        return replace(predictor, model=learner.fit(data))


def _trains_in_threads(task: Task) -> bool:
    """Whether its learner works outside Python's lock. A user's own code may not be safe in threads."""
    return task.learner in ("xgboost", "linear") and task.transformer is None


def may_overlap(table: pd.DataFrame, tasks: Sequence[Task]) -> bool:
    """Whether to train these beside other work. On a large table that would gain no time, and take memory."""
    return len(table) <= _OVERLAPPED_ROWS and all(map(_trains_in_threads, tasks)) and is_built_in(tasks)


def train_each(table: pd.DataFrame, task: Task, seed: int, rows: Sequence[np.ndarray]) -> Iterator[Predictor]:
    """One predictor for each set of rows. Those that work outside Python train in threads."""
    if not _trains_in_threads(task):
        yield from (train(table, task, seed, own) for own in rows)
        return
    with _training:
        yield from threaded(partial(train, table, task, seed), zip(rows))


def _present(table: pd.DataFrame, task: Task) -> list[str]:
    return [name for name in task.features if name in table]


def _narrowed(full: Predictor, kept: np.ndarray) -> Predictor:
    names = tuple(full.features[k] for k in kept)
    return replace(
        full, features=names, fill=full.fill[kept], centre=full.centre[kept], spread=full.spread[kept]
    )


def _sample(rows: np.ndarray, classes: np.ndarray | None, most: int, seed: int) -> np.ndarray:
    """At most `most` of the rows, thinning the common classes first."""
    if len(rows) <= most:
        return rows
    shuffled = np.random.default_rng(seed).permutation(rows)
    if classes is not None:
        place = np.zeros(len(rows), int)
        for k in np.unique(classes[rows]):
            members = classes[shuffled] == k
            place[members] = np.arange(members.sum())
        shuffled = shuffled[np.argsort(place, kind="stable")]
    return np.sort(shuffled[:most])


@cache
def _thread_pools() -> Any:
    """One thread gives the same sums on every machine, and is faster on problems this small."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _Training:
    """One BLAS thread and no warnings from scikit-learn, for as long as any thread trains.

    Both settings are the whole process's, so the last thread to finish restores them.
    """

    def __init__(self) -> None:
        self._lock, self._settings, self._inside = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._settings.enter_context(_thread_pools().limit(limits=1))
                self._settings.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", module="sklearn")
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._settings.close()


_training = _Training()
