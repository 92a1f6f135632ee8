"""`RealTree`: a classifier that scikit-learn can use, and that does not need it."""

from __future__ import annotations

import inspect
import warnings
from typing import Any, Self

import numpy as np
import pandas as pd

from optik import DataError, NoSolutionError, OptikWarning
from optik.extend import (
    Indices,
    Interruptible,
    Vector,
    counted,
    drawn,
    interrupted,
    listed,
    quoted,
    settings_for,
    suggestion,
)

from ...common.arguments import number, one_of
from ...common.labels import check_labels, flat
from .. import plots
from ..algebra.conviction import checked_caution, described
from ..data.examples import numbered, read_attributes, read_classes, read_examples
from ..methods import partitioning
from ..methods.growing import Grower, Node, Recipe, leaves_reached
from ..methods.rules import conditions


class RealTree:
    """A classification tree whose branches cut a real attribute into any number of intervals.

    Args:
        caution: r, from 1 to 20. The higher, the less a small group is trusted.
        target_error: Adjacent intervals whose error bound is above it are pooled and split anew.
        min_gain: A branch must lower the loss, which is counted in examples, by more than this.
        method: How an attribute is discretised, "greedy" or "shortest-path".
        longest_run: The most intervals that one greedy merge may join. None sets no limit.
        time_limit: The seconds after which `fit` keeps the tree that it has, and warns.

    Attributes:
        classes_: After `fit`, the classes in sorted order.
        n_features_in_: After `fit`, the number of attributes.
        complete_: After `fit`, whether the tree grew to its end without being stopped.

    Examples:
        >>> from optik.formulations.classification import RealTree
        >>> fruit = pd.DataFrame({"weight": [1, 2, 3, 7, 8, 9]})
        >>> tree = RealTree().fit(fruit, ["plum"] * 3 + ["pear"] * 3)
        >>> tree.rules_["condition"].tolist(), tree.predict([[6]]).tolist()
        (['weight <= 5', 'weight > 5'], ['pear'])
    """

    def __init__(
        self,
        caution: float = 2.0,
        target_error: float = 0.3,
        *,
        min_gain: float = 0.0,
        method: str = "greedy",
        longest_run: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.caution, self.target_error, self.min_gain = caution, target_error, min_gain
        self.method, self.longest_run, self.time_limit = method, longest_run, time_limit

    def fit(self, X: Any, y: Any) -> Self:
        """Grow the tree.

        Ctrl-C keeps the tree so far and is then raised, so that it also ends a search round `fit`.

        Args:
            X: The attributes, a row per example.
            y: The class of each example. Two pandas objects match by label.

        Returns:
            The tree itself.
        """
        recipe = self._recipe()
        attributes, labels = read_examples(X, y)
        classes, codes = numbered(labels)
        partitioning.prepare(recipe.method, recipe.longest_run is not None)
        grower = Grower(attributes.to_numpy(), codes, recipe, settings_for(self.time_limit))
        with Interruptible():
            self._nodes, cancelled = grower.grow(), interrupted()
        self._names, self._caution = attributes.columns, recipe.caution
        self._labelled = isinstance(X, pd.DataFrame)
        self._leaves = np.flatnonzero([not node.children for node in self._nodes])
        self._counts = np.array([self._nodes[leaf].counts for leaf in self._leaves])
        self.classes_, self.n_features_in_ = classes, len(self._names)
        self.complete_ = not grower.stopped
        if cancelled:
            raise KeyboardInterrupt
        if grower.stopped:
            rules = counted(len(self._leaves), "rule")
            warnings.warn(f"The time limit stopped the tree at {rules}.", OptikWarning, 2)
        return self

    def apply(self, X: Any) -> Indices:
        """The number of the rule that each row of `X` meets: its row in `rules_`."""
        reached = leaves_reached(self._fitted(), self._in_order(X))
        return np.searchsorted(self._leaves, reached)

    def predict(self, X: Any) -> Any:
        """The class of each row of `X`."""
        rules = self.apply(X)
        return self.classes_[self._counts.argmax(axis=1)[rules]]

    def predict_proba(self, X: Any) -> Vector:
        """For each row of `X`, the share of each of `classes_` among its rule's examples."""
        rules = self.apply(X)
        return np.asarray(self._counts[rules] / self._counts[rules].sum(axis=1, keepdims=True))

    def score(self, X: Any, y: Any) -> float:
        """The share of the rows of `X` whose predicted class is that in `y`."""
        predicted = self.predict(X)
        actual = read_classes(y, X if isinstance(X, pd.DataFrame) else predicted)
        return float(np.mean(predicted == actual))

    @property
    def rules_(self) -> pd.DataFrame:
        """A row per leaf: its condition, class, training examples and errors, and conviction."""
        texts = conditions(self._fitted(), self._names)
        table = described(self._counts, self.classes_, self._caution)
        table.insert(0, "condition", texts)
        return table.rename_axis("rule")

    @property
    def feature_names_in_(self) -> Any:
        """The columns of the DataFrame that the tree was fitted to."""
        if not (self.__sklearn_is_fitted__() and self._labelled):
            raise AttributeError("Only a tree fitted to a DataFrame has feature_names_in_.")
        return self._names.to_numpy(object)

    def plot(self) -> Any:
        """A Matplotlib figure of the tree, with the root on the left."""
        tree = self._fitted(), self._names, self.classes_, self._caution
        return drawn(lambda figure: plots.draw_tree(figure, *tree))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name. scikit-learn passes `deep`, which changes nothing here."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Change `parameters` by name for the next `fit`, and return the tree."""
        known = self.get_params()
        for name, value in parameters.items():
            if name not in known:
                raise DataError(
                    f"RealTree has no parameter {quoted(name)}.{suggestion(name, known)} "
                    f"It has {listed(list(known), 9)}."
                )
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        changed = [
            f"{name}={getattr(self, name)!r}"
            for name, parameter in inspect.signature(type(self)).parameters.items()
            if repr(getattr(self, name)) != repr(parameter.default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=True),
            classifier_tags=ClassifierTags(),
            input_tags=InputTags(sparse=True),
        )

    def _recipe(self) -> Recipe:
        method = one_of(self.method, partitioning.METHODS, "method")
        if self.longest_run is not None and method != "greedy":
            raise DataError("longest_run limits greedy merging. Leave it out, or use 'greedy'.")
        return Recipe(
            checked_caution(self.caution),
            number(self.target_error, "target_error", least=0, most=1),
            number(self.min_gain, "min_gain", least=0),
            method,
            partitioning.checked_run(self.longest_run),
        )

    def _fitted(self) -> list[Node]:
        if not self.__sklearn_is_fitted__():
            raise _NotFittedError("This tree is not fitted yet. Call fit(X, y) first.")
        return self._nodes

    def _in_order(self, X: Any) -> Vector:
        """The attributes as they were fitted: by name if both tables have names."""
        names = self._names
        if self._labelled and isinstance(X, pd.DataFrame) and not X.columns.equals(names):
            advice = f"The tree was fitted to {listed(list(names))}."
            columns = flat(X.columns), flat(names).rename("column")
            check_labels(*columns, "The table of attributes", advice=advice)
            X = X[list(names)]
        table = read_attributes(X)
        if table.shape[1] != len(names):
            raise DataError(
                f"The attributes have {counted(table.shape[1], 'column')}, but the tree was "
                f"fitted to {len(names)}."
            )
        return np.asarray(table)


class _NotFittedError(NoSolutionError, ValueError, AttributeError):
    """An AttributeError too, so that `hasattr(tree, "rules_")` is simply false."""
