"""Kept work of format 1, which held each widget's value under the widget's key."""

from dataclasses import fields
from typing import Any

import msgspec

from pmit_core.analysis.settings import Settings
from pmit_core.data.images import ImageOptions
from pmit_core.data.tables import ReadOptions
from pmit_core.learners.catalogue import learners_for
from pmit_core.storage.work import KeptWork

_RENAMED = {"clusters.2": "second_clusters", "within.2": "second_within"}


def read(stored: dict[str, Any]) -> KeptWork:
    choices, example = _untagged({"dict": stored["choices"]}), stored["example"]
    is_table = not stored["are_images"] if stored["upload"] else "faces" not in example
    reading = _under("read.", choices)
    if isinstance(names := reading.get("label_names"), str):
        reading["label_names"] = list(filter(str.strip, names.split(",")))
    work = {
        "upload": stored["upload"],
        "example": example,
        "table_options": _of(ReadOptions, reading) if is_table else {},
        "image_options": _of(ImageOptions, reading) if stored["upload"] and not is_table else None,
        "steps": stored["steps"],
        "question": _question(_under("question.", choices)),
        "settings": _settings(_under("method.", choices), is_table, has_data=bool(stored["upload"] or example)),
    }
    return msgspec.convert(stored | {"work": work}, KeptWork)


def _question(chosen: dict[str, Any]) -> dict[str, Any]:
    def columns(prefix: str, **defaults: str) -> dict[str, Any]:
        parts = _under(prefix, chosen)
        return defaults | parts | {"picked": parts.get("columns", ())}

    return {_RENAMED.get(name, name): value for name, value in chosen.items()} | {
        "tested": columns("w.", how="pick"),
        "given": columns("z.", how="others"),
        "groups": [columns(f"group.{at}.", name=f"Group {at + 1}") for at in range(chosen.get("groups", 2))],
        "scans_channels": chosen.get("scan", True),
        "scans_images": chosen.get("scan", False),
    }


def _settings(chosen: dict[str, Any], is_table: bool, has_data: bool) -> dict[str, Any]:
    settings = _of(Settings, chosen)
    rule, combine = chosen.get("xi_rule", "fixed"), chosen.get("combine", "cauchy")
    settings["xi"] = chosen.get("xi", 0.8) if rule == "fixed" else rule
    pmit_decides = chosen.get("decides") == "pmit" or (chosen.get("protocol") == "paper" and combine != "cauchy")
    settings["combine"] = combine if pmit_decides else "pooled"
    if has_data and settings.get("learner") not in learners_for(not is_table):
        settings["learner"] = "auto"
    for learner in ("xgboost", "network"):  # zero stood for an option's default
        settings[learner] = {name: value for name, value in _under(f"{learner}.", chosen).items() if value}
    return settings


def _under(prefix: str, choices: dict[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value
        for key, value in choices.items()
        if key.startswith(prefix) and value is not None
    }


def _of(kind: Any, values: dict[str, Any]) -> dict[str, Any]:
    return {field.name: values[field.name] for field in fields(kind) if field.name in values}


def _untagged(stored: Any) -> Any:
    """Tuples, dicts, dates and regions were each wrapped in an object that named their type."""
    match stored:
        case {"dict": parts}:
            return {key: _untagged(part) for key, part in parts.items()}
        case {"tuple": parts} | [*parts]:
            return [_untagged(part) for part in parts]
        case {"region": value} | {"date": value}:
            return value
    return stored
