"""From a learner's name, or a user's object, to a learner."""

from typing import Any

from pmit_core.errors import InputError
from pmit_core.learners.auto import Auto, Linear
from pmit_core.learners.base import Learner, PlainLearner
from pmit_core.learners.estimator import Estimator
from pmit_core.learners.screening import WIDE_COLUMNS, Screened
from pmit_core.settings import TABLE_LEARNERS, Settings


def table_learner(settings: Settings, rows: int, columns: int, custom: Any = None) -> Learner:
    """`custom` is a learner object or a scikit-learn regressor, and overrides the name in the settings."""
    if custom is not None:
        learner = custom if isinstance(custom, Learner) else Estimator(custom)
    elif settings.learner in TABLE_LEARNERS:
        screen = settings.screening != "off"
        named = {"auto": Auto(screen), "linear": Linear(screen), "xgboost": settings.xgboost, "dnn": settings.network}
        learner = named[settings.learner]
    else:
        raise InputError(f"The {settings.learner} learner is for images. Choose one of {', '.join(TABLE_LEARNERS)}.")
    wide = columns > max(WIDE_COLUMNS, rows)
    if isinstance(learner, PlainLearner) and (settings.screening == "on" or (settings.screening == "auto" and wide)):
        return Screened(learner)
    return learner
