"""Ways to hold windows out, and the predictions that follow."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from twin.core.errors import InputError, suggest
from twin.core.progress import track
from twin.core.threads import threaded
from twin.learning.metrics import Scores, score
from twin.learning.predictor import Predictor, no_predictions, train_each
from twin.learning.task import Task, columns, subjects_of

LEAVE_ONE_OUT_UP_TO = 40
GROUPED_FOLDS = 10
TIME_BLOCKS = 5
SPLITS = ("subject", "time", "random")


@dataclass(frozen=True, eq=False, repr=False)
class HeldOut:
    """Predictions for a table, each from a model that never saw the row's fold.

    Attributes:
        table, task: what was predicted.
        by: what was held out: "subject", "time" or "random".
        scheme: the same in words.
        folds: each row's fold, or −1 for a row that was only ever trained on.
        predictors: each fold's model.
        predictions: for each row, as `Predictor.predict` gives them.

    Example:
        >>> noisy = table.assign(heart_rate=table.heart_rate + random.normal(0, 10, 180))
        >>> held_out(table, task).predict(noisy).shape  # each subject by the model that never saw them
        (180,)
    """

    table: pd.DataFrame
    task: Task
    by: str
    scheme: str
    folds: np.ndarray
    predictors: tuple[Predictor, ...]
    predictions: np.ndarray

    def __repr__(self) -> str:
        return f"HeldOut({self.task.name!r}, {self.scheme})"

    def scores(self, seed: int = 0, intervals: bool = True) -> Scores:
        """The metrics of the pooled predictions."""
        tested = self.folds >= 0
        table = self.table if tested.all() else self.table[tested]
        return score(table, self.task, self.predictions[tested], seed, intervals)

    def predict(self, other: pd.DataFrame) -> np.ndarray:
        """Predict another table of the same subjects, each by the model that never saw them.

        A stranger, whom no model saw, gets the first.
        """
        if self.by != "subject":
            raise InputError("Only folds by subject carry over to another table.")
        names, index = subjects_of(other)
        folds = np.array([self._fold_of.get(name, 0) for name in names], int)[index]
        return _predictions(other, self.task, folds, self.predictors)

    @cached_property
    def _fold_of(self) -> dict[str, int]:
        return dict(zip(self.table["subject"].astype(str), self.folds, strict=True))


def held_out(
    table: pd.DataFrame, task: Task, seed: int = 0, by: str = "subject", folds: int | None = None
) -> HeldOut:
    """Train once per fold and predict what was held out.

    Args:
        table, task: the windows, and what to predict.
        seed: for the folds and the learner.
        by: "subject" leaves each one out, or uses ten grouped folds beyond 40 subjects. "time" cuts each
            subject's windows of each class into consecutive blocks, and keeps those that overlap a tested one
            out of training. "random" shuffles windows, which is data leakage.
        folds: their number, if not the usual one.

    Returns:
        The `HeldOut` predictions, with each fold's model.

    Example:
        >>> len(held_out(table, task).predictors)
        6
    """
    if by not in SPLITS:
        raise InputError(f'There is no split by "{by}". {suggest(by, SPLITS)}')
    if folds is not None and folds < 2:
        raise InputError(f"Holding out takes at least 2 folds, not {folds}.")
    if by == "subject":
        fold, scheme = _by_subject(table, seed, folds)
    elif by == "time":
        fold, scheme = _by_time(table, task, folds or TIME_BLOCKS)
    else:
        fold, scheme = _at_random(table, task, seed, folds or task.random_folds)
    count = fold.max(initial=0) + 1
    hidden = (_overlapping(table, fold == k) if by == "time" else fold == k for k in range(count))
    trained = train_each(table, task, seed, [~rows for rows in hidden])
    predictors = list(track(trained, f"Validating {task.name} ({scheme})", count))
    predictions = _predictions(table, task, fold, tuple(predictors))
    return HeldOut(table, task, by, scheme, fold, tuple(predictors), predictions)


def _predictions(
    table: pd.DataFrame, task: Task, folds: np.ndarray, predictors: tuple[Predictor, ...]
) -> np.ndarray:
    result = no_predictions(task, len(table))
    # Trees are walked outside Python's lock, and a user's own models stay out of threads.
    each: Any = threaded if task.learner_name == "xgboost" and task.transformer is None else itertools.starmap
    used = np.unique(folds[folds >= 0])
    calls = ((predictors[k], table[folds == k]) for k in used)
    for k, predicted in zip(used, each(Predictor.predict, calls), strict=True):
        result[folds == k] = predicted
    return result


def _by_subject(table: pd.DataFrame, seed: int, folds: int | None) -> tuple[np.ndarray, str]:
    names, index = subjects_of(table)
    folds = folds or (len(names) if len(names) <= LEAVE_ONE_OUT_UP_TO else GROUPED_FOLDS)
    if folds >= len(names):
        return index, "leave one subject out"
    return (np.random.default_rng(seed).permutation(len(names)) % folds)[index], f"{folds} folds of subjects"


def _by_time(table: pd.DataFrame, task: Task, blocks: int) -> tuple[np.ndarray, str]:
    truth = task.truth(table)
    stratum = np.nan_to_num(truth, nan=-1) if task.classifies else np.isfinite(truth)
    starts = pd.Series(columns(table, ["start"])[:, 0]).fillna(0).groupby([subjects_of(table)[1], stratum])
    place = (starts.rank(method="first") - 0.5) / starts.transform("size")
    return (place.to_numpy() * blocks).astype(int), f"{blocks} blocks of time"


def _at_random(table: pd.DataFrame, task: Task, seed: int, folds: int) -> tuple[np.ndarray, str]:
    truth = task.truth(table)
    order = np.random.default_rng(seed).permutation(len(table))
    order = order[np.argsort(truth[order] if task.classifies else np.isnan(truth[order]), kind="stable")]
    fold = np.argsort(order) % (folds or 5)
    if folds:
        return fold, f"{folds} folds of shuffled windows"
    return np.where(fold == 0, 0, -1), "80/20 split of shuffled windows"


def _overlapping(table: pd.DataFrame, tested: np.ndarray) -> np.ndarray:
    """The tested windows, and those that share any moment with one."""
    (start, end), subject = columns(table, ["start", "end"]).T, subjects_of(table)[1]
    hidden = tested.copy()
    for one in np.unique(subject[tested]):
        own = subject == one
        begun = np.searchsorted(np.sort(start[own & tested]), end[own], "left")
        over = np.searchsorted(np.sort(end[own & tested]), start[own], "right")
        hidden[own] |= begun > over
    return hidden
