"""Any scikit-learn regressor as a learner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmit_core.arrays import Floats
from pmit_core.errors import InputError
from pmit_core.learners.base import PlainLearner, Problem, Traits


@dataclass(frozen=True)
class Estimator(PlainLearner):
    """Each fit uses a fresh clone, whose unset `random_state` parameters are seeded."""

    regressor: Any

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
        packages = self._packages()
        return Traits("xgboost" if "xgboost" in packages else "torch" if packages & {"torch", "skorch"} else "numpy")

    def fit_predict(self, problems: Sequence[Problem]) -> list[Floats]:
        from sklearn.base import clone

        predictions = []
        for problem in problems:
            model = clone(self.regressor)
            unseeded = [key for key, value in model.get_params().items() if "random_state" in key and value is None]
            model.set_params(**dict.fromkeys(unseeded, problem.seed))
            try:
                model.fit(problem.x.astype(np.float64), problem.y.astype(np.float64))
                predictions.append(np.ravel(model.predict(problem.x_new.astype(np.float64))))
            except ValueError as error:
                raise InputError(
                    f"{type(model).__name__} could not be fitted: {error} It receives standardised columns and "
                    "residuals of either sign; choose a regressor that accepts them."
                ) from error
        return predictions

    def cache_key(self) -> str | None:
        """Only estimators whose code carries a version are cached: a user's own class may change unnoticed."""
        import joblib
        from sklearn.base import clone

        return joblib.hash(clone(self.regressor)) if self._packages() <= {"sklearn", "xgboost"} else None

    def _packages(self) -> set[str]:
        parts = [self.regressor, *self.regressor.get_params().values()]
        code = [part for part in parts if hasattr(part, "get_params") or callable(part)]
        return {getattr(part, "__module__", "unknown").partition(".")[0] for part in code}
