"""Tree learners, each turned into one plain `Forest`."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.learning.examples import Examples
from twin.learning.models import Forest


class _Tree(NamedTuple):
    """Nodes numbered from the root; a leaf's children are −1."""

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    value: np.ndarray


def _joined(trees: Sequence[_Tree], link: str) -> Forest:
    nodes = _Tree(*(np.concatenate(part) for part in zip(*trees, strict=True)))
    return _forest(nodes, [len(tree.left) for tree in trees], link)


def _forest(nodes: _Tree, sizes: list[int], link: str, booster: Any = None) -> Forest:
    """From the nodes of trees of these sizes, end to end."""
    roots, (feature, threshold, left, right, value) = np.cumsum([0, *sizes[:-1]]), nodes
    leaf, itself, offset = left < 0, np.arange(len(left)), np.repeat(roots, sizes)
    return Forest(
        roots,
        np.where(leaf, 0, feature),
        np.where(leaf, 0.0, threshold.astype(float)),
        np.where(leaf, itself, left + offset),
        np.where(leaf, itself, right + offset),
        np.where(leaf[:, None], value.astype(float), 0.0),
        link,
        booster,
    )


def _leaves(estimator: Any) -> np.ndarray:
    return estimator.tree_.value[:, 0, :]


def _plain(estimator: Any, value: np.ndarray) -> _Tree:
    tree = estimator.tree_
    return _Tree(tree.feature, tree.threshold, tree.children_left, tree.children_right, value)


def averaged(estimators: Sequence[Any]) -> Forest:
    """The mean of fitted scikit-learn trees."""
    return _joined([_plain(tree, _leaves(tree) / len(estimators)) for tree in estimators], "identity")


def decision_tree(data: Examples) -> Forest:
    from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

    kind = DecisionTreeClassifier if data.classes else DecisionTreeRegressor
    tree = kind(max_depth=16, min_samples_leaf=4, random_state=data.seed)
    return averaged([tree.fit(data.x, data.y, data.weights)])


def _bagged(data: Examples, trees: int, features: Any) -> Forest:
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    kind = RandomForestClassifier if data.classes else RandomForestRegressor
    forest = kind(
        trees,
        max_depth=14,
        min_samples_leaf=4,
        max_features=features,
        max_samples=min(len(data.y), 2000),
        random_state=data.seed,
    )
    return averaged(forest.fit(data.x, data.y, data.weights).estimators_)


def random_forest(data: Examples) -> Forest:
    return _bagged(data, 50, "sqrt")


def bagged_trees(data: Examples) -> Forest:
    return _bagged(data, 20, None)


def adaboost(data: Examples) -> Forest:
    """Stumps vote for a class, each with its weight (SAMME)."""
    from sklearn.ensemble import AdaBoostClassifier

    boost = AdaBoostClassifier(n_estimators=40, random_state=data.seed)
    try:
        boost.fit(data.x, data.y, data.weights)
    except ValueError:  # Not even the first stump beats chance.
        return decision_tree(data)
    votes = np.eye(data.classes)
    stumps = zip(boost.estimators_, boost.estimator_weights_, strict=False)
    return _joined([_plain(s, weight * votes[_leaves(s).argmax(axis=1)]) for s, weight in stumps], "logit")


def gradient_boosting(data: Examples) -> Forest:
    from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

    kind = GradientBoostingClassifier if data.classes else GradientBoostingRegressor
    boost = kind(
        n_estimators=50, learning_rate=0.15, max_features="sqrt", init="zero", random_state=data.seed
    )
    return boosted(boost.fit(data.x, data.y, data.weights), data.link)


def boosted(boost: Any, link: str) -> Forest:
    """The trees of a fitted scikit-learn gradient boosting, without its first guess."""
    step = boost.learning_rate * np.eye(boost.estimators_.shape[1])
    trees = [_plain(tree, _leaves(tree) * step[k]) for row in boost.estimators_ for k, tree in enumerate(row)]
    return _joined(trees, link)


def xgboost(data: Examples) -> Forest:
    import xgboost as xgb

    objective: dict[str, Any] = {"objective": "reg:squarederror", "base_score": 0.0}
    if data.classes == 2:
        objective = {"objective": "binary:logistic", "base_score": 0.5}
    elif data.classes:
        objective = {"objective": "multi:softprob", "num_class": data.classes, "base_score": 0.0}
    bins = 32 if data.classes else 64
    shape = {"max_depth": 4, "eta": 0.15, "colsample_bytree": 0.6 if data.x.shape[1] > 4 else 1.0}
    with xgb.config_context(nthread=1):  # Else labels are copied by all cores, which wait for each other.
        booster = xgb.train(
            {**objective, **shape, "max_bin": bins, "nthread": 1, "seed": data.seed, "verbosity": 0},
            xgb.QuantileDMatrix(data.x, data.y, weight=data.weights, max_bin=bins, nthread=1),
            num_boost_round=40 if data.classes > 2 else 60,
        )
    stored = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
    feature, split, left, right = (
        np.array([value for tree in stored["trees"] for value in tree[field]])
        for field in ("split_indices", "split_conditions", "left_children", "right_children")
    )
    # `split` is a leaf's value or a node's threshold, and XGBoost goes left strictly below it.
    split, sizes = split.astype(np.float32), [len(tree["left_children"]) for tree in stored["trees"]]
    value = split[:, None] * np.eye(data.outputs)[np.repeat(stored["tree_info"], sizes)]
    nodes = _Tree(feature, np.nextafter(split, np.float32(-np.inf)), left, right, value)
    return _forest(nodes, sizes, data.link, booster)
