"""The report: one HTML file that carries its own plots and asks the network for nothing."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from pmit_core.analysis.finished import Analysis
from pmit_core.report import answer, two_tests, wording
from pmit_core.report.cautions import by_weight, overall_standing, standing, title
from pmit_core.report.effect_tables import effect_tables
from pmit_core.report.figures import Panel
from pmit_core.report.methods import correction, methods_paragraph, references
from pmit_core.report.panels import detail_panels, overview_panels, picture_panel
from pmit_core.report.script import python_script
from pmit_core.report.tables import DIFFERENCE, by_evidence, cell_text, overview_table, settings_rows
from pmit_core.storage.run_list import Run

_MOST_PLOTTED = 20
_PLOT_WIDTH = 680  # fits a printed page


def html_report(analysis: Analysis, runs: Sequence[Run]) -> str:
    results = analysis.results
    details = [
        _detail(analysis.focused(number), number, with_plots=place < _MOST_PLOTTED)
        for place, number in enumerate(by_evidence(analysis))
    ]
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "plot": _plot,
        "heading": title,
        "pvalue": wording.pvalue_figure,
        "stated": wording.pvalue_text,
    }
    return environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8")).render(
        analysis=analysis,
        question=analysis.sentence,
        overall=wording.overall_verdict(analysis) if len(results) > 1 else None,
        table=overview_table(analysis).drop(columns=DIFFERENCE, errors="ignore"),
        table_caption=two_tests.which_decides(analysis),
        cell_text=cell_text,
        overall_standing=overall_standing(results),
        picture=picture_panel(analysis) if analysis.question.regions else None,
        overview=overview_panels(analysis),
        details=details,
        methods=methods_paragraph(analysis),
        correction=correction(analysis),
        references=references(analysis),
        settings=settings_rows(analysis),
        runs=runs,
        script=python_script(analysis),
        plotly=Markup(get_plotlyjs()),
    )


def _detail(analysis: Analysis, number: int, with_plots: bool) -> dict[str, Any]:
    result = analysis.results[number]
    return {
        "result": result,
        "label": analysis.label(number),
        "verdict": wording.verdict(analysis, number),
        "standing": standing(result),
        "tests": two_tests.named_tests(analysis, number),
        "size": wording.effect_size(analysis, number),
        "disagreement": two_tests.remark(analysis, number),
        "sentence": answer.quotable(analysis, number),
        "tables": effect_tables(analysis, number),
        "remarks": answer.paragraphs(analysis, number),
        "notices": by_weight(result.warnings),
        "panels": detail_panels(analysis, number) if with_plots else [],
    }


def _plot(panel: Panel) -> Markup:
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"format": "svg", "filename": panel.key},
    }
    figure = panel.figure.update_layout(width=_PLOT_WIDTH)
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config=config))
