"""The committed summaries, and the tables that the pages show of them."""

import hashlib
import json
import re
from pathlib import Path
from typing import TypedDict

from pmit_core.simulation.replication import Mean

ROOT = Path(__file__).parents[1]
SUMMARIES = ROOT / "benchmarks" / "summaries.json"
PAGES = ROOT / "docs" / "validation.md", ROOT / "README.md"
STALE = "**The method has changed since these figures were measured.** Run `python -m benchmarks {}` to renew them."

_MARKED = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
# What each line of the headline is called, the table and row that it comes from, and the usual tool's column there.
_HEADLINE = (
    (
        "False alarms, where the controls act linearly or smoothly",
        "real",
        "No effect, linear or smooth h",
        "Regression",
    ),
    ("False alarms, where they act as a random forest", "real", "No effect, forest h", "Regression"),
    ("Power for a line", "real", "A line", "Regression"),
    ("Power for a random curve, with simulated controls", "curves", "A random curve", "Spline"),
    ("Power for skewed costs, with simulated controls", "skewed", "Log-normal costs", "GLM"),
    ("Power for counts, with simulated controls", "skewed", "Counts", "GLM"),
    ("False alarms in 2,500 rows", "large", "No effect", "Boosted GCM"),
    ("Power for a line in 2,500 rows", "large", "A line", "Boosted GCM"),
)


class Summary(TypedDict):
    stamp: str
    lines: list[list[str]]
    """The header, and then the rows."""


def stamp() -> str:
    """A digest of the recorded results, which change when the method's numbers do."""
    recorded = json.loads((ROOT / "tests" / "analysis" / "recorded.json").read_text("utf-8"))
    return hashlib.sha256(json.dumps(recorded, sort_keys=True).encode()).hexdigest()[:12]


def load() -> dict[str, Summary]:
    return json.loads(SUMMARIES.read_text("utf-8")) if SUMMARIES.exists() else {}


def save(name: str, summary: Summary) -> None:
    text = json.dumps(load() | {name: summary}, ensure_ascii=False, indent=1, sort_keys=True)
    SUMMARIES.write_text(re.sub(r"\n {4}|\n {3}(?=\])", " ", text) + "\n", "utf-8")  # a line for each row


def lines_of(rows: dict[str, dict[str, Mean | str]]) -> list[list[str]]:
    columns = list(dict.fromkeys(name for cells in rows.values() for name in cells))
    lines = [["", *columns, "Replications"]]
    for name, cells in rows.items():
        counts = dict.fromkeys(f"{cell.replications:,}" for cell in cells.values() if isinstance(cell, Mean))
        lines.append([name, *(_text(cells.get(column, "")) for column in columns), "; ".join(counts)])
    return lines


def _text(cell: Mean | str) -> str:
    if isinstance(cell, str):
        return cell
    digits = 2 if cell.error >= 0.02 else 4 if 0 < cell.error < 0.001 else 3
    return f"{cell.value:.{digits}f}" + (f"±{cell.error:.{digits}f}" if cell.error else "")


def markdown(lines: list[list[str]]) -> str:
    header, *body = lines
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *body])


def render(page: str, summaries: dict[str, Summary], current: str) -> str:
    """The page with each pair of markers filled. `current` is the stamp of today's method."""

    def table(name: str) -> str:
        sources = sorted({source for _, source, *_ in _HEADLINE}) if name == "headline" else [name]
        if missing := [source for source in sources if source not in summaries]:
            return f"Run `python -m benchmarks {' '.join(missing)}` to measure this table."
        text = markdown(_headline(summaries) if name == "headline" else summaries[name]["lines"])
        stale = [source for source in sources if summaries[source]["stamp"] != current]
        return f"{text}\n\n{STALE.format(' '.join(stale))}" if stale else text

    return _MARKED.sub(lambda found: f"{found[1]}\n{table(found[2])}\n\n{found[3]}", page)


def _headline(summaries: dict[str, Summary]) -> list[list[str]]:
    lines = [["", "Pooled test", "pMIT", "The usual tool", "Its name", "Replications"]]
    for label, source, row, usual in _HEADLINE:
        header, *body = summaries[source]["lines"]
        [cells] = [dict(zip(header, line, strict=True)) for line in body if line[0] == row]
        lines.append([label, cells["Pooled"], cells["pMIT"], cells[usual], usual, cells["Replications"]])
    return lines


def write_pages() -> None:
    for path in PAGES:
        page = path.read_text("utf-8")
        if (rendered := render(page, load(), stamp())) != page:
            path.write_text(rendered, "utf-8")
