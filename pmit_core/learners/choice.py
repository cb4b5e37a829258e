"""From a learner's name, or a user's object, to a learner."""

from typing import Any

from pmit_core.errors import InputError
from pmit_core.learners.additive_start import AdditiveStart
from pmit_core.learners.auto import Auto, Linear
from pmit_core.learners.base import Learner, PlainLearner
from pmit_core.learners.boosting import XGBoost
from pmit_core.learners.estimator import Estimator
from pmit_core.learners.network import Network
from pmit_core.learners.screening import PAPER_COLUMNS, WIDE_COLUMNS, Screened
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
    wide, published = columns > max(WIDE_COLUMNS, rows), settings.protocol == "paper"
    needs_start = isinstance(learner, XGBoost | Network) and not published
    if isinstance(learner, PlainLearner):
        if settings.screening == "on" or (settings.screening == "auto" and wide):
            learner = Screened(learner, PAPER_COLUMNS if published else None)
        if needs_start:
            learner = AdditiveStart(learner, settings.screening != "off")
    return learner
