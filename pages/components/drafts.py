"""Between the draft that the Question page shows and the core's Question, in both directions."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from pmit_core.analysis.bands import as_range, band_regions, scan_bands, span
from pmit_core.analysis.planning.roles import matching, mended
from pmit_core.analysis.question import ROW_ORDER, SINGLE_ROLES, Group, Question, comparing_within
from pmit_core.data.images import ImageSet, face_regions, scan_regions
from pmit_core.data.images.rescaling import is_ready_made, rescaled
from pmit_core.data.tables import Table
from pmit_core.data.tables.channels import FEWEST_CHANNELS
from pmit_core.data.tables.ranges import spelled_out
from pmit_core.errors import InputError, Remedy
from pmit_core.storage.work import Columns, GroupDraft, QuestionDraft

_ROLES = (*SINGLE_ROLES, "by")
_AS_THEY_ARE = (*_ROLES, "more_responses", "randomised")
"""The fields that a draft and a question share."""


class Unfinished(InputError):
    """A choice has not been made yet: a prompt, not a mistake."""


def question_of(draft: QuestionDraft, data: Table | ImageSet) -> Question:
    if draft.response is None:
        raise Unfinished("Choose the response: the column that you want to understand.")
    if isinstance(data, ImageSet):
        regions = scan_regions(data.original_size, draft.mirror) if draft.scans_images else draft.regions
        if not regions:
            raise Unfinished("Add a region: drag over the image, or take a ready-made set.")
        if draft.regions_need_check and not draft.scans_images:
            raise Unfinished("The images' frame has changed. Check your regions on the Question page first.")
        return Question(draft.response, given=draft.labels, regions=regions, clusters=draft.clusters)

    question = replace(
        _with_roles(Question(draft.response), draft, data),
        clusters=tuple(_clusters(draft)),
        target=draft.quantile if draft.target == "quantile" else draft.target,
        event_value=draft.event_value if draft.event else None,
        horizon=draft.horizon if draft.event else None,
        **{name: getattr(draft, name) for name in _AS_THEY_ARE},
    )
    free = set(data.kinds) - question.named  # picking a column by name overrides leaving it out
    question = replace(question, without=tuple(name for name in draft.without if name in free))
    for name in (name for name, is_within in _clusters(draft).items() if is_within):
        question = mended(question, comparing_within(name), data)
    return question


def draft_of(question: Question, image_size: tuple[int, int] | None = None) -> QuestionDraft:
    given = question.given and tuple(name for name in question.given if name not in question.within)
    first, second, *_ = *question.cluster_columns, None, None
    modes = {"bands": question.is_of_bands, "groups": question.groups, "each": question.each}
    modes["separately"] = question.separately
    target = question.target
    values: dict[str, Any] = {
        **{name: getattr(question, name) for name in (*_AS_THEY_ARE, "response", "without", "event_value", "horizon")},
        **({"target": "quantile", "quantile": target} if isinstance(target, float) else {"target": target}),
        "mode": next((mode for mode, holds in modes.items() if holds), "together"),
    }
    draft = QuestionDraft(
        clusters=first,
        within=first in question.within,
        second_clusters=second,
        second_within=second in question.within,
        tested=Columns("others") if question.tested is None else Columns("pick", question.tested),
        given=Columns("others" if given is None else "pick" if given else "none", given or ()),
        groups=tuple(GroupDraft(group.name, group.columns) for group in question.groups) or QuestionDraft.groups,
        **values,
    )
    if question.is_of_bands:
        return _with_bands(draft, question)
    if question.is_of_images:
        draft = replace(draft, labels=question.given or ())
        for mirror in (False, True):
            if image_size and question.regions == scan_regions(image_size, mirror):
                return replace(draft, scans_images=True, mirror=mirror)
    return replace(draft, regions=question.regions)


def remedied(draft: QuestionDraft, remedy: Remedy, data: Table | ImageSet) -> QuestionDraft:
    """Only what must change does, so that a name pattern stays one where it can."""
    before = question_of(draft, data)
    old, new = draft_of(before), draft_of(mended(before, remedy, data.labels if isinstance(data, ImageSet) else data))
    if remedy.within and before.given is None:  # Its box is ticked, and Z can stay "all the others".
        new = replace(new, given=old.given)
    draft = _with_differences(draft, old, new)
    return replace(
        draft,
        tested=new.tested if remedy.test else draft.tested,
        given=new.given if remedy.control else draft.given,
    )


def fitted_to(
    draft: QuestionDraft, data: Table | ImageSet, before: Table | ImageSet | None
) -> tuple[QuestionDraft, list[str]]:
    """The draft for data that has changed, and the columns that it named and the data now lacks."""
    if isinstance(data, ImageSet) and isinstance(before, ImageSet):
        draft = _in_new_frame(draft, data, before)
    if isinstance(data, Table) and isinstance(before, Table) and data.subject != before.subject:
        # The cluster column comes and goes with the stacking, unless the user chose another.
        draft = replace(draft, clusters=data.subject) if draft.clusters in (None, before.subject) else draft
    columns = (data.labels if isinstance(data, ImageSet) else data).kinds
    lost: list[str] = []

    def present(names: tuple[str | None, ...]) -> Any:
        lost.extend(name for name in names if name and name not in columns and name != ROW_ORDER)
        return tuple(name for name in names if name in columns or name == ROW_ORDER)

    single, several = ("response", "clusters", "second_clusters", *_ROLES), ("more_responses", "without", "labels")
    values: dict[str, Any] = {role: next(iter(present((getattr(draft, role),))), None) for role in single}
    values |= {role: present(getattr(draft, role)) for role in several}
    values |= {role: replace(one := getattr(draft, role), picked=present(one.picked)) for role in ("tested", "given")}
    values["groups"] = tuple(replace(group, picked=present(group.picked)) for group in draft.groups)
    if len(columns) == 1:
        values["response"] = next(iter(columns))
    return replace(draft, **values), list(dict.fromkeys(lost))


def channels_of(draft: QuestionDraft, table: Table) -> tuple[str, ...]:
    """Their range passes over columns that have a role already."""
    if not (text := draft.channels.strip()):
        raise Unfinished("Type the range of the channels, as FIRST:LAST.")
    channels = spelled_out([text], list(table.kinds), _taken(draft))
    if len(channels) < 2:
        raise InputError(f'"{text}" is no range of free columns. Type the first and the last channel, as FIRST:LAST.')
    return channels


def _with_roles(question: Question, draft: QuestionDraft, table: Table) -> Question:
    """With W and Z."""
    taken = _taken(draft)
    if draft.mode == "bands":
        channels = channels_of(draft, table)
        if not (draft.scans_channels or draft.bands):
            raise Unfinished("Add a band: drag along the curve, or type its range.")
        regions = band_regions(table, channels, None if draft.scans_channels else draft.bands)
        given = _columns(draft.given, table, [*taken, *channels])
        return replace(question, tested=channels, given=given, regions=regions)
    if draft.mode == "groups":
        groups = _groups(draft, table, taken)
        grouped = [column for group in groups for column in group.columns]
        return replace(question, given=_columns(draft.given, table, [*taken, *grouped]), groups=groups)
    tested = _columns(draft.tested, table, [*taken, *(draft.given.picked if draft.given.how == "pick" else ())])
    given = _columns(draft.given, table, [*taken, *(tested or ())])
    if tested == ():
        raise Unfinished("W is empty. Choose at least one column to test.")
    given = () if tested is None and given is None else given
    each, separately = draft.mode == "each", draft.mode == "separately"
    return replace(question, tested=tested, given=given, each=each, separately=separately)


def _clusters(draft: QuestionDraft) -> dict[str, bool]:
    """The cluster columns, and whether rows are compared within each. The second is hidden without a first."""
    if draft.clusters is None:
        return {}
    second = {} if draft.second_clusters in (None, draft.clusters) else {draft.second_clusters: draft.second_within}
    return {draft.clusters: draft.within} | {str(name): within for name, within in second.items()}


def _taken(draft: QuestionDraft) -> list[str | None]:
    """The columns that are left out, or have a role other than W and Z."""
    roles = [getattr(draft, role) for role in _ROLES]
    return [draft.response, *draft.more_responses, *_clusters(draft), *roles, *draft.without]


def _columns(chosen: Columns, table: Table, taken: list[str | None]) -> tuple[str, ...] | None:
    """None stands for all the others. A pattern passes over columns that have a role already."""
    if chosen.how == "pattern":
        return _matches(table, chosen.pattern, taken)
    return {"pick": chosen.picked, "none": (), "others": None}[chosen.how]


def _matches(table: Table, pattern: str, taken: list[str | None]) -> tuple[str, ...]:
    if not pattern.strip():
        raise Unfinished("Type a name pattern, such as gene*.")
    free = {*table.usable(), *table.problems} - set(taken)
    if not (found := [name for name in matching(table.kinds, pattern) if name in free]):
        raise InputError(f'No free column matches "{pattern}". Use * for any text, as in gene*.')
    return tuple(found)


def _groups(draft: QuestionDraft, table: Table, taken: list[str | None]) -> tuple[Group, ...]:
    groups = []
    for number, group in enumerate(draft.groups, start=1):
        matched = _matches(table, group.pattern, taken) if group.pattern else ()
        if members := tuple(dict.fromkeys([*group.picked, *matched])):
            groups.append(Group(group.name or f"Group {number}", members))
    if not groups:
        raise Unfinished("Put some columns in a group.")
    return tuple(groups)


def _with_bands(draft: QuestionDraft, question: Question) -> QuestionDraft:
    channels = question.tested or ()
    whole = as_range(channels, 0, len(channels))
    if len(channels) >= FEWEST_CHANNELS and question.regions == scan_bands(channels):
        return replace(draft, channels=whole)
    bands = tuple(as_range(channels, *span(band)) for band in question.regions)
    parts = tuple(band for band in bands if band != whole)
    return replace(draft, channels=whole, scans_channels=False, bands=parts or bands)


def _with_differences(value: Any, old: Any, new: Any) -> Any:
    """`value`, changed wherever `new` differs from `old`."""
    if not is_dataclass(value) or isinstance(value, type):
        return value if old == new else new
    names = (field.name for field in fields(value))
    return replace(
        value, **{name: _with_differences(*(getattr(one, name) for one in (value, old, new))) for name in names}
    )


def _in_new_frame(draft: QuestionDraft, images: ImageSet, before: ImageSet) -> QuestionDraft:
    """Aligning moves each image differently, so only the user can say where a region of their own belongs now."""
    size, aligned_by = images.original_size, images.alignment and images.alignment.by
    if (size, aligned_by) == (before.original_size, before.alignment and before.alignment.by):
        return draft
    if not draft.regions:
        return replace(draft, regions=face_regions(size) if aligned_by == "faces" else (), regions_need_check=False)
    has_own = not all(is_ready_made(region, before.original_size) for region in draft.regions)
    return replace(draft, regions=rescaled(draft.regions, before.original_size, size), regions_need_check=has_own)
