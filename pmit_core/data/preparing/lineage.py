"""Which columns of a prepared table were made from which."""

from collections.abc import Iterable

from pmit_core.data.tables import Table


def with_sources(table: Table, names: Iterable[str]) -> set[str]:
    """The columns, and all that they were made from."""
    found = set(names)
    for name, sources in reversed(table.sources.items()):  # a column comes after its sources
        if name in found:
            found.update(sources)
    return found


def relatives(table: Table, names: Iterable[str]) -> set[str]:
    """The columns, all that they were made from, and all that was made from any of those."""
    found = with_sources(table, names)
    for name, sources in table.sources.items():
        if found.intersection(sources):
            found.add(name)
    return found


def other_forms(table: Table, names: Iterable[str]) -> set[str]:
    """The columns, and those that are one variable with any of them: as a dose is with its logarithm and its bands."""
    origins: dict[str, str] = {}
    for name, sources in table.sources.items():
        if len(sources) == 1:
            origins[name] = origins.get(sources[0], sources[0])
    wanted = {origins.get(name, name) for name in names}
    return wanted | {name for name, origin in origins.items() if origin in wanted}
