"""Results as tables, spreadsheets and JSON."""

import io
from dataclasses import asdict
from typing import Any

import msgspec
import pandas as pd

from pmit_core.analysis.finished import Analysis, DataSummary
from pmit_core.learners.catalogue import OPTION_FIELDS, learners_for
from pmit_core.report.answer import in_brief
from pmit_core.report.cautions import by_weight, standing, title
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import pvalue_figure

DIFFERENCE = "Difference"
_POOLED, _PMIT = "p (pooled test)", "p (pMIT)"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def results_table(analysis: Analysis) -> pd.DataFrame:
    rows = [
        {
            "Tested": result.name,
            "Evidence": "yes" if result.significant else "no",
            "p": result.test.pvalue,
            "p (Holm)": result.pvalue_holm,
            "p (BH)": result.pvalue_bh,
            "pGMC": result.effect.estimate,
            "Low": result.effect.low,
            "High": result.effect.high,
            **{f"p ({name})": pvalue for name, pvalue in result.second_opinions.items()},
            "Warnings": ", ".join(warning.code for warning in result.warnings),
            **({} if result.regression_pvalue is None else {"p (regression)": result.regression_pvalue}),
            **({_POOLED: result.test.pooled.pvalue} if result.test.pooled else {}),
            **({_PMIT: result.test.pmit.pvalue} if result.test.pmit else {}),
        }
        for result in analysis.results
    ]
    return pd.DataFrame(rows)


def by_evidence(analysis: Analysis) -> list[int]:
    """The hypotheses' numbers, from the smallest p-value up."""
    return sorted(range(len(analysis.results)), key=lambda number: analysis.results[number].test.pvalue)


def overview_table(analysis: Analysis) -> pd.DataFrame:
    """The results for people to read: in order of evidence, and with words in place of codes."""
    table, results = results_table(analysis), analysis.results
    table["Evidence"] = [{"evidence": "yes", "doubtful": "in doubt", "none": "no"}[standing(one)] for one in results]
    table["Warnings"] = ["; ".join(map(title, by_weight(one.warnings)[0])) for one in results]
    if any(len(one.contrasts) == 1 for one in results):
        only = [one.contrasts[0] if len(one.contrasts) == 1 else None for one in results]
        texts = [f"{in_brief(one, analysis.about)}, {one.upper} vs {one.lower}" if one else "" for one in only]
        table.insert(2, DIFFERENCE, texts)
    table["Warnings"] = table.pop("Warnings")
    table = table.drop(columns=_PMIT if pmit_decides(analysis) else _POOLED, errors="ignore")  # "p" has it already
    return table.iloc[by_evidence(analysis)].reset_index(drop=True)


def cell_text(column: str, value: float) -> str:
    if pd.isna(value):
        return ""
    return pvalue_figure(value) if "p" in column.split() or column.startswith("pvalue") else f"{value:.3f}"


def contrasts_table(analysis: Analysis) -> pd.DataFrame:
    measures = analysis.about.measures
    rows = [
        (result.name, measures[one.measure].label, one.variable, one.upper, one.lower, one.estimate, one.low, one.high)
        for result in analysis.results
        for one in result.contrasts
    ]
    table = pd.DataFrame(rows, columns=["Tested", "Of", "Variable", "At", "Against", "Difference", "Low", "High"])
    return table if len(measures) > 1 else table.drop(columns="Of")


def splits_table(analysis: Analysis) -> pd.DataFrame:
    return _stacked({result.name: result.test.splits for result in analysis.results})


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["tested"]).reset_index(level=0).reset_index(drop=True)


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.map(
        lambda cell: f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    )
    return safe.to_csv(index=False).encode("utf-8-sig")


def as_excel(analysis: Analysis) -> bytes:
    import xlsxwriter

    warnings = [
        (result.name, warning.code, warning.message) for result in analysis.results for warning in result.warnings
    ]
    sheets = {
        "Results": results_table(analysis),
        "Contrasts": contrasts_table(analysis),
        "Splits": splits_table(analysis),
        "Patterns": _stacked({result.name: result.test.patterns for result in analysis.results}),
        "Warnings": pd.DataFrame(warnings, columns=["Tested", "Code", "Message"]),
        "Settings": pd.DataFrame(settings_rows(analysis), columns=["Setting", "Value"]),
    }
    sheets = {name: table for name, table in sheets.items() if name == "Warnings" or not table.empty}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate([table.columns, *table.itertuples(index=False)]):
                for column, cell in enumerate(cells):  # typed writes, since `write` looks for formulas and links
                    if not pd.isna(cell):
                        (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, column, cell)
            sheet.autofit()
    return content.getvalue()


def settings_rows(analysis: Analysis) -> list[tuple[str, str]]:
    used = learners_for(bool(analysis.question.regions))[analysis.settings.learner].options
    settings = {
        name: value for name, value in asdict(analysis.settings).items() if name == used or name not in OPTION_FIELDS
    }
    settings["combine"] = analysis.settings.rule
    settings["comparators"] = ", ".join(analysis.settings.comparators) or "none"
    return [
        (name, str(value)) for name, value in ({"about": analysis.about.subject} | settings | analysis.versions).items()
    ]


def as_json(analysis: Analysis) -> dict[str, Any]:
    results: list[dict[str, Any]] = [
        {
            "name": result.name,
            "pvalue": result.test.pvalue,
            "pgmc": {"estimate": result.effect.estimate, "low": result.effect.low, "high": result.effect.high},
            **({"pgmc_cross_fitted": asdict(result.effect.paper)} if result.effect.paper else {}),
            "warnings": [asdict(warning) for warning in result.warnings],
            "pvalue_holm": result.pvalue_holm,
            "pvalue_bh": result.pvalue_bh,
            "xi": result.test.xi,
            "second_opinions": result.second_opinions,
            "regression_pvalue": result.regression_pvalue,
            "contrasts": [
                {"label": one.label, "estimate": one.estimate, "low": one.low, "high": one.high}
                for one in result.contrasts
            ],
        }
        for result in analysis.results
    ]
    for entry, result in zip(results, analysis.results, strict=True):
        if not result.test.earlier:
            pvalues = {"pvalue_pooled": result.test.pvalue_pooled, "pvalue_pmit": result.test.pvalue_pmit}
            entry |= pvalues | {"response": analysis.question.response}
    for entry, region in zip(results, analysis.question.regions, strict=False):
        entry["box"] = list(region.bounds())
    kind: dict[str, Any] = {"about": analysis.about.subject} if analysis.about.extends_paper else {}
    kind |= {} if analysis.data.effective_rows is None else {"effective_n": analysis.data.effective_rows}
    return {"rows_used": analysis.rows_used, **kind, "results": results} | _about_the_data(analysis.data)


def _about_the_data(data: DataSummary) -> dict[str, Any]:
    handled = {"imputation": data.imputation, "time": data.time}
    steps = [msgspec.to_builtins(step) | {"note": note} for step, note in zip(data.steps, data.step_notes, strict=True)]
    return {
        "rows_read": data.rows,
        "rows_dropped": [asdict(loss) for loss in data.losses],
        "notes": list(data.notes),
        **({"steps": steps} if steps else {}),
        **{name: asdict(how) for name, how in handled.items() if how},
    }
