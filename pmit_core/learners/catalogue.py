"""The learners that users choose by name. A row here is all that the settings, the app and the command need."""

from dataclasses import dataclass

from pmit_core.learners.additive_start import AdditiveStart
from pmit_core.learners.auto import Auto, Linear
from pmit_core.learners.base import Learner, PlainLearner
from pmit_core.learners.boosting import XGBoost
from pmit_core.learners.image_heads import NetworkHead, PixelRidge, RidgeHead
from pmit_core.learners.network import Network
from pmit_core.learners.screening import PAPER_COLUMNS, WIDE_COLUMNS, Screened
from pmit_core.learners.whole_network import WholeNetwork


@dataclass(frozen=True)
class Choice:
    learner: Learner
    label: str
    caption: str
    options: str | None = None
    """The field of `Settings` that holds the user's own instance, where there is one."""


TABLE_LEARNERS = {
    "auto": Choice(
        Auto(), "Automatic (recommended)", "Blends lines, curves, steps and interactions as the data warrant."
    ),
    "linear": Choice(
        Linear(), "Linear", "The fastest. It misses curves, and a curved Z can then make W look informative."
    ),
    "xgboost": Choice(XGBoost(), "XGBoost", "Boosted trees, one of the paper's two learners.", "xgboost"),
    "dnn": Choice(Network(), "Neural network", "Three hidden layers, the paper's other learner.", "network"),
}
IMAGE_LEARNERS = {
    "auto": Choice(
        RidgeHead(), "ResNet-18 with a fast head (recommended)", "Pretrained and frozen. The first use downloads 47 MB."
    ),
    "resnet-mlp": Choice(
        NetworkHead(), "ResNet-18 with two layers", "The paper's two fully connected layers, on frozen features."
    ),
    "resnet-full": Choice(
        WholeNetwork(), "Train the whole network", "The paper's learner. It takes hours without a GPU."
    ),
    "pixels": Choice(PixelRidge(), "Pixels", "Ridge regression on a thumbnail. Weaker, but it needs no download."),
}
OPTION_FIELDS = tuple(one.options for one in (*TABLE_LEARNERS.values(), *IMAGE_LEARNERS.values()) if one.options)


def learners_for(images: bool) -> dict[str, Choice]:
    return IMAGE_LEARNERS if images else TABLE_LEARNERS


def default_beside(learner: Learner) -> Learner:
    """The default learner for the same kind of data. Beside torch it must not reach for xgboost."""
    traits = learner.traits
    return Auto(boost=traits.runtime == "xgboost") if traits.reads == "columns" else RidgeHead()


def pooled_beside(learner: Learner) -> Learner:
    """The pooled test's learner under the paper's protocol, where trees and networks lack the start that it needs."""
    return learner if learner.traits.within_search else default_beside(learner)


def equipped(learner: Learner, shape: tuple[int, ...], screening: str, published: bool) -> Learner:
    """A table's learner, with the screening and the start that the table's shape and the protocol call for."""
    rows, columns = shape
    if screening == "off":
        learner = learner.unscreened()
    if isinstance(learner, PlainLearner):
        if screening == "on" or (screening == "auto" and columns > max(WIDE_COLUMNS, rows)):
            learner = Screened(learner, PAPER_COLUMNS if published else None)
        if learner.traits.additive_start and not published:
            learner = AdditiveStart(learner, screening != "off")
    return learner
