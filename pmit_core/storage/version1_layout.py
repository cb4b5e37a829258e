"""What a .pmit file of version 1 holds: held-out predictions, from which pMIT 0.1 worked out its results on opening."""

import numpy as np
from msgspec import Struct

from pmit_core.analysis.question import Question, Wording
from pmit_core.analysis.records.contrasts import Profile
from pmit_core.analysis.records.data import DataSummary
from pmit_core.analysis.settings import Settings
from pmit_core.storage.run_list import Run


class Parts(Struct):
    noise: float
    learned: float
    enhancement: float


class Split(Struct):
    training_rows: int
    response: np.ndarray
    residuals: np.ndarray
    signal: np.ndarray
    clusters: np.ndarray | None
    evidence: float | None = None
    variance: float | None = None


class XiTrial(Struct):
    xi: float
    shuffles: tuple[Parts, ...]


class Proxy(Struct):
    predictable: float
    curved: float
    curvature_pvalue: float
    unlearned: float
    signal: float
    projected: str


class Test(Struct):
    xi: float
    splits: tuple[Split, ...]
    xi_trials: tuple[XiTrial, ...] = ()
    subsamples: tuple[tuple[Parts, ...], ...] = ()
    proxy: Proxy | None = None


class Effect(Struct):
    response: np.ndarray
    control_errors: np.ndarray
    full_errors: np.ndarray
    clusters: np.ndarray | None
    estimate_from_half: float | None = None


class Fits(Struct):
    name: str
    test: Test
    effect: Effect
    profiles: tuple[Profile, ...]
    second_opinions: dict[str, float]


class Analysis(Struct):
    data: DataSummary
    question: Question
    settings: Settings
    learner: str
    wordings: tuple[Wording, ...]
    fits: tuple[Fits, ...]
    finished: str
    versions: dict[str, str]


class File(Struct):
    analysis: Analysis
    runs: tuple[Run, ...]
