"""Any scikit-learn regressor as a learner."""

import io
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from pmit_core.arrays import Floats, Indices, standardise
from pmit_core.errors import InputError
from pmit_core.learners.base import PlainLearner, Problem, Traits

_VERSIONED = {"sklearn", "xgboost", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}


@dataclass(frozen=True)
class Estimator(PlainLearner):
    """Each fit uses a fresh clone, whose unset `random_state`s are seeded, those of its splitters too."""

    regressor: Any
    layout: tuple[tuple[str, tuple[int, ...], tuple[str, ...]], ...] = ()
    """For one that picks columns by name: each variable's name, its columns in the sample, and its levels."""

    name = "scikit-learn"
    description = "a scikit-learn regressor"

    def __post_init__(self) -> None:
        from sklearn.base import BaseEstimator, is_classifier

        regressor = self.regressor
        if isinstance(regressor, type) or not all(
            hasattr(regressor, verb) for verb in ("fit", "predict", "get_params")
        ):
            raise InputError(
                f"learner must be a learner's name or a scikit-learn regressor instance; got {regressor!r}."
            )
        if isinstance(regressor, BaseEstimator) and is_classifier(regressor):
            raise InputError(
                f"{type(regressor).__name__} is a classifier. Use a regressor, even for a yes/no response."
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        packages = _packages_in(self.regressor)
        return Traits("xgboost" if "xgboost" in packages else "torch" if packages & {"torch", "skorch"} else "numpy")

    @property
    def picks_by_name(self) -> bool:
        parts = [self.regressor, *self.regressor.get_params().values()]
        choices = [step[2] for part in parts for step in getattr(part, "transformers", ())]
        return any(callable(one) or any(isinstance(name, str) for name in np.ravel([one]).tolist()) for one in choices)

    def scaled(self, x: np.ndarray, rows: int, columns: Indices) -> Floats:
        """With a layout every column is there, so that every name is. Those that the fit may not use are zero."""
        if not (self.layout and len(columns)):
            return standardise(x, rows)
        whole = np.zeros((len(x), sum(len(places) for _, places, _ in self.layout)), dtype=np.float32)
        whole[:, columns] = standardise(x, rows)
        return whole

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from sklearn.base import clone

        predictions = []
        for problem in problems:
            model = clone(self.regressor)
            unseeded = [key for key, value in model.get_params().items() if "random_state" in key and value is None]
            model.set_params(**dict.fromkeys(unseeded, problem.seed))
            for part in model.get_params().values():
                if (
                    hasattr(part, "split")
                    and getattr(part, "random_state", 0) is None
                    and getattr(part, "shuffle", True)
                ):
                    part.random_state = problem.seed
            try:
                model.fit(self._shown(problem.x), problem.y.astype(np.float64))
                predictions.append(np.asarray(model.predict(self._shown(problem.x_new))))
            except (KeyError, ValueError) as error:
                raise InputError(
                    f"{type(model).__name__} could not be fitted: {error} It receives standardised columns and "
                    "residuals of either sign; choose a regressor that accepts them."
                ) from error
        return predictions

    def _shown(self, x: Floats) -> Any:
        if not self.layout:
            return x.astype(np.float64)
        import pandas as pd

        def column(values: Floats, levels: tuple[str, ...]) -> np.ndarray:
            codes = values.argmax(axis=1) if len(levels) > 2 else (values[:, 0] > 0).astype(int)
            return np.array(levels)[codes] if levels else values[:, 0].astype(np.float64)

        return pd.DataFrame({name: column(x[:, places], levels) for name, places, levels in self.layout})

    def cache_key(self) -> str | None:
        """Only code that carries a version is cached: a user's own class or function may change unnoticed."""
        import joblib
        from sklearn.base import clone

        unfitted = clone(self.regressor)
        try:
            return joblib.hash((unfitted, self.layout)) if _packages_in(unfitted) <= _VERSIONED else None
        except pickle.PicklingError:  # a function that only bears a library's name
            return None


def _packages_in(regressor: Any) -> set[str]:
    """Those of every class and function that it holds, however deep. Pickling visits them all."""
    modules = set()

    class Visitor(pickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            modules.add(type(part).__module__)
            if callable(part):
                modules.add(getattr(part, "__module__", None) or "builtins")
            return "code" if isinstance(part, type | FunctionType) else None

    for part in (regressor, *regressor.get_params().values()):
        try:
            Visitor(io.BytesIO()).dump(part)
        except Exception:  # whatever a user's object raises
            modules.add("unknown")
    # The type of a compiled function claims a module of Cython's own. The function's own module was counted above.
    return {module.partition(".")[0] for module in modules if not module.startswith("_cython_")}
