"""The report: one HTML file that carries its own plots and asks the network for nothing, or else a Word document."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup
from plotly.io import templates, to_html
from plotly.offline import get_plotlyjs

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.report.figures import Panel
from pmit_core.report.manuscript import Heading, Paragraph, manuscript
from pmit_core.report.word import word_report
from pmit_core.storage.run_list import Run

_PLOT_WIDTH = 680  # fits a printed page


def report_named(path: str | Path, analysis: Analysis, runs: Sequence[Run]) -> bytes:
    """In the format that the name's ending asks for."""
    if Path(path).suffix.lower() == ".docx":
        return word_report(analysis, runs)
    return html_report(analysis, runs).encode(errors="replace")


def html_report(analysis: Analysis, runs: Sequence[Run]) -> str:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["plot"] = _plot
    environment.tests |= {
        "heading": lambda block: isinstance(block, Heading),
        "paragraph": lambda block: isinstance(block, Paragraph),
        "panel": lambda content: isinstance(content, Panel),
    }
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(name=analysis.data.name, blocks=manuscript(analysis, runs), plotly=Markup(get_plotlyjs()))


def _plot(panel: Panel) -> Markup:
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"format": "svg", "filename": panel.key},
    }
    # Plotly would take longer to validate its own template than to build the figure.
    figure = panel.figure.to_dict()
    figure["layout"] |= {"width": _PLOT_WIDTH, "template": templates["plotly_white"].to_plotly_json()}
    return Markup(to_html(figure, config, full_html=False, include_plotlyjs=False, validate=False))
