"""Between the widgets' values and the core's Question and Settings, in both directions."""

from dataclasses import asdict, fields, replace
from typing import Any

from pages.components.workspace import Workspace
from pmit_core.analysis.bands import as_range, band_regions, scan_bands, span
from pmit_core.analysis.planning import Plan, make_plan
from pmit_core.analysis.planning.roles import matching, mended
from pmit_core.analysis.question import Group, Question, comparing_within
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageSet, Region, scan_regions
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import FEWEST_CHANNELS
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.errors import InputError, Remedy
from pmit_core.learners.catalogue import OPTION_FIELDS, learners_for
from pmit_core.runtime.runner import core_count

CHANNELS, SCANS, BANDS = "question.channels", "question.scan", "question.bands"
"""The keys of a range of columns, of whether to scan it, and of the ranges to test if not."""
CLUSTERS, WITHIN = ("question.clusters", "question.clusters.2"), ("question.within", "question.within.2")
"""The keys of the two cluster columns, and of whether rows are compared within each."""


class Unfinished(InputError):
    """A choice has not been made yet: a prompt, not a mistake."""


def workers(workspace: Workspace) -> int:
    return int(workspace.choices.get("machine.workers", core_count()))


def method_choices(settings: Settings) -> dict[str, Any]:
    values = asdict(settings)
    for learner in OPTION_FIELDS:
        values |= {f"{learner}.{name}": value or 0 for name, value in values.pop(learner).items()}
    fixed = not isinstance(settings.xi, str)
    values |= {"xi_rule": "fixed" if fixed else settings.xi, "xi": settings.xi if fixed else Settings().xi}
    values |= {"decides": "pooled" if settings.combine == "pooled" else "pmit", "combine": settings.pmit_rule}
    values |= {"comparators": list(settings.comparators)}
    return {f"method.{name}": value for name, value in values.items()}


def current_settings(workspace: Workspace, for_images: bool | None = None) -> Settings:
    chosen = method_choices(Settings()) | workspace.choices

    def values(kind: Any, prefix: str) -> dict[str, Any]:
        return {field.name: chosen[prefix + field.name] for field in fields(kind) if prefix + field.name in chosen}

    settings = values(Settings, "method.")
    if chosen["method.xi_rule"] != "fixed":
        settings["xi"] = chosen["method.xi_rule"]
    if settings["protocol"] == "paper":  # pMIT decides there anyway, and "pooled" stands for its default rule
        by_default = chosen["method.decides"] == "pooled" and settings["combine"] == "cauchy"
    else:
        by_default = chosen["method.decides"] == "pooled"
    if by_default:
        settings["combine"] = "pooled"
    for_images = isinstance(workspace.data, ImageSet) if for_images is None else for_images
    if settings["learner"] not in learners_for(for_images):
        settings["learner"] = "auto"
    for name in OPTION_FIELDS:
        kind = type(getattr(Settings(), name))
        options = values(kind, f"method.{name}.")
        settings[name] = kind(**{key: value or getattr(kind, key) for key, value in options.items()})
    return Settings(**settings)


def current_question(workspace: Workspace) -> Question:
    choices, data = workspace.choices, workspace.data
    if data is None:
        raise Unfinished("Load some data first.")
    if workspace.step_error:
        raise InputError("A step that prepares the table cannot be taken. Mend or remove it on the Data page.")
    if (response := choices.get("question.response")) is None:
        raise Unfinished("Choose the response: the column that you want to understand.")
    if isinstance(data, ImageSet):
        regions = choices.get("question.regions", ())
        if choices.get("question.scan"):
            regions = scan_regions(data.original_size, choices.get("question.mirror", False))
        if not regions:
            raise Unfinished("Add a region: drag over the image, or take a ready-made set.")
        return Question(
            response, given=choices.get("question.labels", ()), regions=regions, clusters=choices.get(CLUSTERS[0])
        )

    mode, without = choices.get("question.mode", "together"), choices.get("question.without", [])
    taken, clusters = _taken(choices), tuple(_clusters(choices))
    if mode == "bands":
        channels = current_channels(workspace, data)
        given = _columns(workspace, data, "z", [*taken, *channels])
        question = Question(response, channels, given, regions=_bands(choices, data, channels), clusters=clusters)
    elif mode == "groups":
        groups = _groups(workspace, data, taken)
        taken += [column for group in groups for column in group.columns]
        question = Question(response, None, _columns(workspace, data, "z", taken), groups=groups, clusters=clusters)
    else:
        picked_z = choices.get("question.z.columns", []) if choices.get("question.z.how") == "pick" else []
        tested = _columns(workspace, data, "w", [*taken, *picked_z])
        given = _columns(workspace, data, "z", [*taken, *(tested or ())])
        if tested == ():
            raise Unfinished("W is empty. Choose at least one column to test.")
        given = () if tested is None and given is None else given
        question = Question(response, tested, given, mode == "each", clusters=clusters, separately=mode == "separately")
    question = replace(question, **_kind(choices))
    free = set(data.kinds) - question.named  # picking a column by name overrides leaving it out
    question = replace(question, without=tuple(name for name in without if name in free))
    for name in (name for name, is_within in _clusters(choices).items() if is_within):
        question = mended(question, comparing_within(name), data)
    return question


def _clusters(choices: dict[str, Any]) -> dict[str, bool]:
    """The cluster columns, and whether rows are compared within each. The second is hidden without a first."""
    chosen = {choices.get(name): bool(choices.get(within)) for name, within in zip(CLUSTERS, WITHIN, strict=True)}
    return {name: within for name, within in chosen.items() if name is not None} if choices.get(CLUSTERS[0]) else {}


def current_channels(workspace: Workspace, table: Table) -> tuple[str, ...]:
    """Their range passes over columns that have a role already."""
    if not (text := workspace.choices.get(CHANNELS, "").strip()):
        raise Unfinished("Type the range of the channels, as FIRST:LAST.")
    channels = spelled_out([text], list(table.kinds), _taken(workspace.choices))
    if len(channels) < 2:
        raise InputError(f'"{text}" is no range of free columns. Type the first and the last channel, as FIRST:LAST.')
    return channels


def _bands(choices: dict[str, Any], table: Table, channels: tuple[str, ...]) -> tuple[Region, ...]:
    if choices.get(SCANS, True):
        return band_regions(table, channels)
    if not choices.get(BANDS):
        raise Unfinished("Add a band: drag along the curve, or type its range.")
    return band_regions(table, channels, choices[BANDS])


def _taken(choices: dict[str, Any]) -> list[str | None]:
    """The columns that are left out, or have a role other than W and Z."""
    kind = _kind(choices)
    single = [kind.get(role) for role in ("event", "weights", "time", "start", "by", "exposure")]
    chosen = [choices.get("question.response"), *_clusters(choices)]
    return [*chosen, *single, *kind["more_responses"], *choices.get("question.without", [])]


def _kind(choices: dict[str, Any]) -> dict[str, Any]:
    """The fields of a question that say what its response and its rows are. Hidden widgets do not count."""
    target = choices.get("question.target", "mean")
    shown = [
        "weights",
        "time",
        "start",
        "by",
        "exposure",
        *(("event", "event_value", "horizon") if choices.get("question.event") is not None else ()),
    ]
    target = choices.get("question.quantile", 0.5) if target == "quantile" else target
    more = tuple(choices.get("question.more_responses", ()))
    randomised = bool(choices.get("question.randomised"))
    return {
        "target": target,
        "more_responses": more,
        "randomised": randomised,
        **{name: choices.get(f"question.{name}") for name in shown},
    }


def _columns(workspace: Workspace, table: Table, role: str, taken: list[str | None]) -> tuple[str, ...] | None:
    """A role's columns, or None for all the others. A pattern passes over columns that have a role already."""
    how = workspace.choices.get(f"question.{role}.how", "pick" if role == "w" else "others")
    if how == "pattern":
        return _matches(table, workspace.choices.get(f"question.{role}.pattern", ""), taken)
    return {"pick": tuple(workspace.choices.get(f"question.{role}.columns", ())), "none": (), "others": None}[how]


def _matches(table: Table, pattern: str, taken: list[str | None]) -> tuple[str, ...]:
    if not pattern.strip():
        raise Unfinished("Type a name pattern, such as gene*.")
    free = {*table.usable(), *table.problems} - set(taken)
    if not (found := [name for name in matching(table.kinds, pattern) if name in free]):
        raise InputError(f'No free column matches "{pattern}". Use * for any text, as in gene*.')
    return tuple(found)


def _groups(workspace: Workspace, table: Table, taken: list[str | None]) -> tuple[Group, ...]:
    groups = []
    for number in range(workspace.choices.get("question.groups", 2)):
        name, columns, pattern = (
            workspace.choices.get(f"question.group.{number}.{part}") for part in ("name", "columns", "pattern")
        )
        matched = _matches(table, pattern, taken) if pattern else ()
        if members := tuple(dict.fromkeys([*(columns or ()), *matched])):
            groups.append(Group(name or f"Group {number + 1}", members))
    if not groups:
        raise Unfinished("Put some columns in a group.")
    return tuple(groups)


def _question_choices(question: Question) -> dict[str, Any]:
    target = question.target
    modes = {"bands": question.is_of_bands, "groups": question.groups, "each": question.each}
    modes["separately"] = question.separately
    given = question.given and tuple(name for name in question.given if name not in question.within)
    values = {
        "without": list(question.without),
        "response": question.response,
        "more_responses": list(question.more_responses),
        "by": question.by,
        "exposure": question.exposure,
        "randomised": question.randomised,
        **{name: getattr(question, name) for name in ("event", "event_value", "horizon", "weights", "time", "start")},
        **({"target": "quantile", "quantile": target} if isinstance(target, float) else {"target": target}),
        "mode": next((mode for mode, holds in modes.items() if holds), "together"),
        "w.how": "others" if question.tested is None else "pick",
        "w.columns": list(question.tested or ()),
        "z.how": "others" if given is None else "pick" if given else "none",
        "z.columns": list(given or ()),
        "labels": list(question.given or ()) if question.is_of_images else [],
        "regions": question.regions if question.is_of_images else (),
        "groups": len(question.groups) or 2,
    }
    for number, group in enumerate(question.groups):
        values |= {f"group.{number}.name": group.name, f"group.{number}.columns": list(group.columns)}
    clusters = [*question.cluster_columns, None, None][:2]
    return (
        {f"question.{name}": value for name, value in values.items()}
        | dict(zip(CLUSTERS, clusters, strict=True))
        | {key: name in question.within for key, name in zip(WITHIN, clusters, strict=True)}
    )


def apply_remedy(workspace: Workspace, remedy: Remedy) -> None:
    """Only the widgets that must change do, so that a name pattern stays one where it can."""
    if remedy.missing:
        workspace.choices["method.missing"] = remedy.missing
        return
    data, before = workspace.data, current_question(workspace)
    assert data is not None
    after = mended(before, remedy, data.labels if isinstance(data, ImageSet) else data)
    old, new = _question_choices(before), _question_choices(after)
    if remedy.within:  # Its box is ticked, and Z can stay "all the others".
        new = {
            key: value for key, value in new.items() if not key.startswith("question.z.") or before.given is not None
        }
    forced = (("question.w.",) if remedy.test else ()) + (("question.z.",) if remedy.control else ())
    if after.groups != before.groups:
        workspace.forget("question.group.")
        forced += ("question.group",)
    workspace.choices |= {key: value for key, value in new.items() if value != old.get(key) or key.startswith(forced)}


def adopt(workspace: Workspace, analysis: Analysis) -> None:
    """Set every widget to what a saved analysis used."""
    workspace.forget("question.")
    settings = analysis.settings
    if analysis.versions["pMIT"] == "0.1.0" and (settings.protocol, settings.combine) == ("calibrated", "cauchy"):
        settings = replace(settings, combine=Settings().combine)  # that was its default, and a new run should get ours
    workspace.choices |= _question_choices(analysis.question) | method_choices(settings)
    if analysis.question.is_of_bands:
        workspace.choices |= _band_choices(analysis.question)
    for mirrored in (False, True):
        if (size := analysis.data.image_size) and analysis.question.regions == scan_regions(size, mirrored):
            workspace.choices |= {"question.scan": True, "question.mirror": mirrored, "question.regions": ()}


def _band_choices(question: Question) -> dict[str, Any]:
    channels = question.tested or ()
    whole = as_range(channels, 0, len(channels))
    if len(channels) >= FEWEST_CHANNELS and question.regions == scan_bands(channels):
        return {CHANNELS: whole, SCANS: True}
    bands = [as_range(channels, *span(band)) for band in question.regions]
    return {CHANNELS: whole, SCANS: False, BANDS: [band for band in bands if band != whole] or bands}


def current_plan(workspace: Workspace) -> Plan:
    """Raises InputError for what is wrong or unfinished. Kept between reruns, since a large table takes a while."""
    question, settings, data = current_question(workspace), current_settings(workspace), workspace.data
    assert data is not None
    if workspace.plan is None or workspace.plan[0] != (data, question, settings):
        workspace.forget_failure()
        try:
            workspace.plan = (data, question, settings), make_plan(data, question, settings)
        except InputError as error:
            workspace.plan = (data, question, settings), error
    if isinstance(workspace.plan[1], InputError):
        raise workspace.plan[1].with_traceback(None)
    return workspace.plan[1]


def what_changed(workspace: Workspace, analysis: Analysis) -> str | None:
    """The first thing that no longer matches the analysis, such as the data or the question."""
    if workspace.data is None:
        return None
    if workspace.data.fingerprint != analysis.data.fingerprint:
        return "data"
    if not analysis.data.describes(workspace.data):
        return "type of a column"
    if workspace.step_error or not analysis.data.is_prepared_like(workspace.data):
        return "preparation of the table"
    try:
        if _comparable(current_question(workspace)) != _comparable(analysis.question):
            return "question"
    except InputError:
        return "question"
    return None if current_settings(workspace) == analysis.settings else "method"


def _comparable(question: Question) -> tuple[Any, ...]:
    no_others_left = question.is_of_images or (question.tested is None and not question.groups)
    given = None if question.given is None and not no_others_left else frozenset(question.given or ())
    return replace(question, given=None), given
