"""Which columns, or regions, play which part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from numbers import Real

from pmit_core.data.images import Region
from pmit_core.errors import InputError, Remedy
from pmit_core.phrases import listed

TARGETS = "mean", "spread", "distribution"
ROW_ORDER = "row order"
"""As the time column of a table that has none."""
SINGLE_ROLES = {
    "event": "the event column",
    "weights": "the weight column",
    "time": "the time column",
    "start": "the start date",
    "exposure": "the exposure",
}
"""The fields of a question that may name one column."""


@dataclass(frozen=True)
class Group:
    """Columns that are tested together, under a name. They may include ranges, such as "x_001:x_020".

    Examples
    --------
    >>> from pmit_core import Group, Question, analyse, load_example
    >>> question = Question("progression", groups=[Group("body", ("bmi", "bp")), Group("blood", ("s3", "s5"))])
    >>> [result.name for result in analyse(load_example("diabetes"), question).results]
    ['body', 'blood']
    """

    name: str
    columns: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", (self.columns,) if isinstance(self.columns, str) else tuple(self.columns))


@dataclass(frozen=True)
class Question:
    """Does `tested` (W) tell anything about the mean of `response` (Y) beyond `given` (Z)?

    Wherever several columns are named, "x_001:x_020" stands for those two and all between them in the table.

    Parameters
    ----------
    response : str or sequence of str
        Of several, each is analysed on its own rows, none controls for another, and Holm's correction covers them all.
        The first is kept as `response`, and the rest as `more_responses`.
    tested, given : str or sequence of str, optional
        None means every other usable column, and `given=()` is the overall test. For images, `given` names labels.
    each : bool
        Make every tested column a hypothesis, given Z and the other tested columns.
    groups : sequence of Group
        The same for groups of columns, in place of `tested`.
    regions : sequence of Region
        For images: each is a hypothesis, given the rest of the image. For a table they are bands along `tested`, from
        `band_regions`: each is a hypothesis, given Z and the other channels.
    clusters : str or pair of str, optional
        The column of each row's subject, site or litter, where one has several rows, or two that cross, such as readers
        and words. If `given` names it too, rows are compared only within their cluster, as in a panel or matched sets.
    without : str or sequence of str
        Columns that "every other usable column" leaves out.
    target : {"mean", "spread", "distribution"} or float
        What to test of a numeric response. A number between 0 and 1 is that quantile.
    event, event_value : str, optional
        For a censored time: the column that says whether the event happened, and its value where it did. The value may
        be left out where it is a word such as "dead", or is 1, true or yes in a column with a name such as "died".
    horizon : float, optional
        With `event`: the time up to which survival is tested and averaged.
    weights : str, optional
        The column of sampling weights.
    time : str, optional
        For rows that follow one another in time: the column of their dates, years or numbers, or "row order". Trend and
        seasons join the controls. With `clusters` too, the table is a panel.
    start : str, optional
        Where the response is a date: the column of an earlier one. The days between them are analysed.
    by : str, optional
        A column with a few values. It joins the controls, and the effect is compared between its groups.
    exposure : str, optional
        Where the response is a count: the column of the time or the number at risk. The rate is then tested.
    separately : bool
        Make every tested column, or each of the `groups`, a hypothesis given Z alone.
    randomised : bool
        W was assigned at random, so reports leave out what they would say of confounders. It changes no number.

    Examples
    --------
    >>> from pmit_core import Question, analyse, load_example
    >>> [result] = analyse(load_example("diabetes"), Question("progression", "bmi", given=("age", "sex"))).results
    >>> result.significant
    True
    """

    response: str
    tested: tuple[str, ...] | None = None
    given: tuple[str, ...] | None = None
    each: bool = False
    groups: tuple[Group, ...] = ()
    regions: tuple[Region, ...] = ()
    clusters: str | tuple[str, ...] | None = None
    without: tuple[str, ...] = ()
    target: float | str = "mean"
    event: str | None = None
    event_value: str | None = None
    horizon: float | None = None
    weights: str | None = None
    time: str | None = None
    start: str | None = None
    by: str | None = None
    more_responses: tuple[str, ...] = ()
    exposure: str | None = None
    separately: bool = False
    randomised: bool = False

    @property
    def cluster_columns(self) -> tuple[str, ...]:
        return self.clusters if isinstance(self.clusters, tuple) else () if self.clusters is None else (self.clusters,)

    @property
    def within(self) -> tuple[str, ...]:
        """The cluster columns that are controls too."""
        return tuple(name for name in self.cluster_columns if name in (self.given or ()))

    @property
    def responses(self) -> tuple[str, ...]:
        return self.response, *self.more_responses

    @property
    def is_of_images(self) -> bool:
        return bool(self.regions) and self.tested is None

    @property
    def is_of_bands(self) -> bool:
        return bool(self.regions) and self.tested is not None

    def led_by(self, response: str) -> "Question":
        """With this one of its responses first."""
        return replace(self, response=response, more_responses=self.responses)

    @property
    def named(self) -> set[str]:
        """Every column that it gives a role, or leaves out."""
        grouped = (column for group in self.groups for column in group.columns)
        named = {
            *self.responses,
            *(self.tested or ()),
            *(self.given or ()),
            *grouped,
            *self.without,
            *self.cluster_columns,
        }
        return named | {name for role in (*SINGLE_ROLES, "by") if (name := getattr(self, role)) is not None}

    def __post_init__(self) -> None:
        first, more = (
            list(names) if isinstance(names, list | tuple) else [names]
            for names in (self.response, self.more_responses)
        )
        if not first:
            raise InputError("Choose a response: the column that you want to understand.")
        response, *rest = dict.fromkeys([*first, *more])
        object.__setattr__(self, "response", response)
        object.__setattr__(self, "more_responses", tuple(rest))
        for role in ("tested", "given", "without"):
            if (names := getattr(self, role)) is not None:
                object.__setattr__(self, role, (names,) if isinstance(names, str) else tuple(dict.fromkeys(names)))
        for role in ("groups", "regions"):
            object.__setattr__(self, role, tuple(getattr(self, role)))
        if isinstance(self.clusters, list | tuple):
            names = tuple(dict.fromkeys(self.clusters))
            object.__setattr__(self, "clusters", names if len(names) > 1 else next(iter(names), None))
        if self.event_value is not None:
            object.__setattr__(self, "event_value", str(self.event_value))
        for name in ("target", "horizon"):
            if isinstance(value := getattr(self, name), Real):
                object.__setattr__(self, name, float(value))
        self._check_kind()
        self._check_design()

    def _check_design(self) -> None:
        if self.each and self.separately:
            raise InputError("Columns are tested either each given the others, or each on its own. Choose one.")
        if len(self.cluster_columns) > 2:
            raise InputError(
                "At most two cluster columns can be named. Of sets that lie within one another, name only the largest."
            )
        if len(self.cluster_columns) == 2 and self.time is not None:
            raise InputError(
                "A time column goes with one cluster column, and not with two. Remove the time column or the second "
                "cluster column."
            )
        if self.exposure is not None and (self.event or self.start or self.weights or self.target != "mean"):
            raise InputError(
                "An exposure makes the response a rate, of which only the unweighted mean is tested. It cannot go with "
                "an event column, a start date, weights or another target, so remove those or the exposure."
            )

    def _check_kind(self) -> None:
        target, horizon = self.target, self.horizon
        if not (0 < target < 1 if isinstance(target, float) else isinstance(target, str) and target in TARGETS):
            raise InputError(
                f"The target must be {', '.join(TARGETS)}, or a quantile between 0 and 1 such as 0.9; got {target!r}."
            )
        if self.event is None and (horizon is not None or self.event_value is not None):
            raise InputError("A horizon or an event's value belongs to a censored time. Give the event column too.")
        if horizon is not None and not (isinstance(horizon, float) and 0 < horizon < inf):
            raise InputError(f"The horizon must be a time above zero, in the response's units; got {horizon!r}.")
        if self.event is not None and target != "mean":
            raise InputError(
                "A censored time is tested for survival as a whole, and not for a quantile, its spread or its "
                "distribution. Set the target back to its default, or remove the event column."
            )
        if self.more_responses and (self.event is not None or self.start is not None):
            raise InputError(
                "An event column or a start date belongs to one response. Ask about each in a run of its own."
            )
        if self.weights is not None and (self.event is not None or target != "mean"):
            raise InputError(
                "Weights go with a mean or with classes, and not with a censored time, a quantile, the spread or the "
                "distribution. Remove the weights, or test the mean."
            )


@dataclass(frozen=True)
class Wording:
    """A hypothesis's parts, as a sentence would name them. `given` is empty for the overall test."""

    name: str
    tested: str
    given: str


@dataclass(frozen=True)
class RoleNames:
    """Every variable or region that was tested, and every control."""

    tested: tuple[str, ...] = ()
    given: tuple[str, ...] = ()


def question_sentence(subject: str, wordings: Sequence[Wording], question: Question, responses: Sequence[str]) -> str:
    """The subject and the wordings are those of the first response. `responses` has the labels of all."""
    if len(responses) > 1:
        subject = f"each of {len(responses)} responses ({listed(responses)})"
    beyond = f" beyond {wordings[0].given}" if wordings[0].given else ""
    if question.is_of_bands and len(wordings) == 2:  # The other hypothesis is that of all the channels together.
        wordings = [max(wordings, key=lambda wording: wording.tested.startswith("the band"))]
        beyond = f" beyond {wordings[0].given}"
    if len(wordings) == 1:
        return f"Does {wordings[0].tested} tell us anything about {subject}{beyond}?"
    if question.is_of_bands:
        return f"Which bands tell us anything about {subject} beyond the other channels?"
    which = f"{len(wordings):,} {hypotheses_noun(question)} ({listed([wording.name for wording in wordings])})"
    each, beyond = (", each on its own,", beyond) if question.separately else ("", " beyond the rest")
    return f"Which of {which}{each} tell us anything about {subject}{beyond}?"


def hypotheses_noun(question: Question) -> str:
    return "regions" if question.regions else "groups" if question.groups else "variables"


def leaving_out(*names: str) -> Remedy:
    return Remedy(f"Leave out {listed(names)}", leave_out=names)


def as_clusters(name: str, is_second: bool = False) -> Remedy:
    return Remedy(f"Use {name} as the {'second ' * is_second}cluster column", clusters=name)


def comparing_within(name: str) -> Remedy:
    return Remedy(f"Compare within each {name}", within=name)
