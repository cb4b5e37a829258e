"""Results as tables, spreadsheets and JSON."""

import io
from collections.abc import Callable, Sequence
from dataclasses import asdict
from operator import attrgetter
from typing import Any

import msgspec
import pandas as pd

from pmit_core.analysis.records.analysis import Analysis, Result
from pmit_core.analysis.records.contrasts import Contrast
from pmit_core.analysis.records.data import DataSummary
from pmit_core.learners.catalogue import OPTION_FIELDS, learners_for
from pmit_core.notices import Notice
from pmit_core.report.bands import ends
from pmit_core.report.cautions import by_weight, shared_notices, standing
from pmit_core.report.covered import error_entry
from pmit_core.report.effect_tables import TextTable, in_brief, value_text
from pmit_core.report.handling import response_views
from pmit_core.report.participants import characteristics_table, stages_table
from pmit_core.report.two_tests import pmit_decides
from pmit_core.report.wording import pvalue_figure

DIFFERENCE, CORRECTED = "Difference", "p (corrected)"
_POOLED, _PMIT = "p (pooled test)", "p (pMIT)"
_WIDEST_COLUMN = 500  # pixels
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def results_table(analysis: Analysis) -> pd.DataFrame:
    has_own_rows = any(result.rows_used for result in analysis.results)
    rows = [
        {
            **_response(analysis, result),
            "Tested": result.name,
            **({"Covers": analysis.label(at)} if _has_part_names(analysis) else {}),
            "Evidence": "yes" if result.significant else "no",
            "p": result.test.pvalue,
            "p (Holm)": result.pvalue_holm,
            "p (BH)": result.pvalue_bh,
            "pGMC": result.effect.estimate,
            "Low": result.effect.low,
            "High": result.effect.high,
            **({} if result.correlation is None else {"Correlation": result.correlation}),
            **({"Rows": result.rows_used or analysis.focused(at).rows_used} if has_own_rows else {}),
            **{f"p ({name})": pvalue for name, pvalue in result.second_opinions.items()},
            "Warnings": ", ".join(warning.code for warning in result.warnings),
            **({} if result.regression_pvalue is None else {"p (regression)": result.regression_pvalue}),
            **({_POOLED: result.test.pooled.pvalue} if result.test.pooled else {}),
            **({_PMIT: result.test.pmit.pvalue} if result.test.pmit else {}),
            **({f"p (differs by {analysis.question.by})": result.by.pvalue} if result.by else {}),
        }
        for at, result in enumerate(analysis.results)
    ]
    return pd.DataFrame(rows)


def _has_part_names(analysis: Analysis) -> bool:
    regions = analysis.question.regions if analysis.question.is_of_images else ()
    return any(region.name != analysis.label(at) for at, region in enumerate(regions))


def _response(analysis: Analysis, result: Result) -> dict[str, str]:
    return {"Response": result.response} if analysis.by_response else {}


def by_evidence(analysis: Analysis) -> list[int]:
    """The hypotheses' numbers, from the smallest p-value up."""
    return sorted(range(len(analysis.results)), key=lambda number: analysis.results[number].test.pvalue)


def overview_table(analysis: Analysis, with_all_pvalues: bool = False) -> pd.DataFrame:
    """The results for people to read: in order of evidence, and with labels and words in place of names and codes."""
    table, results = results_table(analysis).drop(columns="Covers", errors="ignore"), analysis.results
    table["Tested"] = [wording.name for wording in analysis.wordings[: len(results)]]
    if analysis.by_response:
        table["Response"] = [analysis.caption(result.response).label for result in results]
    table["Evidence"] = [{"evidence": "yes", "doubtful": "in doubt", "none": "no"}[standing(one)] for one in results]
    shared = shared_notices(results)
    own = ([notice for notice in by_weight(one.warnings)[0] if notice not in shared] for one in results)
    del table["Warnings"]
    if any(titles := ["; ".join(notice.topic.title for notice in notices) for notices in own]):
        table["Warnings"] = titles
    if not analysis.is_screen and any(len(one.contrasts) == 1 for one in results):
        table.insert(list(table).index("p"), DIFFERENCE, [_only_difference(analysis, at) for at in range(len(results))])
    unwanted = [_PMIT if pmit_decides(analysis) else _POOLED]  # "p" has it already.
    if not with_all_pvalues:
        kept = {"p (Holm)", *(["p (BH)"] if analysis.question.separately else [])}
        unwanted = [name for name in table if name.split()[0] == "p" and name not in kept]
    elif analysis.is_screen:  # Only a few of its rows have these.
        unwanted += [_PMIT, "p (regression)"]
    table = table.drop(columns=unwanted, errors="ignore").rename(
        columns={} if with_all_pvalues else {"p (Holm)": CORRECTED}
    )
    return table.iloc[by_evidence(analysis)].reset_index(drop=True)


def _only_difference(analysis: Analysis, number: int) -> str:
    if len(contrasts := analysis.results[number].contrasts) != 1:
        return ""
    [one] = contrasts
    return f"{in_brief(one, analysis.focused(number).about)}, {value_text(one.upper)} vs {value_text(one.lower)}"


def cell_text(column: str, value: float) -> str:
    if pd.isna(value):
        return ""
    return pvalue_figure(value) if "p" in column.split() or column.startswith("pvalue") else f"{value:.3f}"


def contrasts_table(analysis: Analysis) -> pd.DataFrame:
    """Every difference as numbers, with its other forms and its groups where there are any."""
    rows = []
    for at, result in enumerate(analysis.results):
        measures, groups = analysis.focused(at).about.measures, result.by.groups if result.by else ()
        for group, contrasts in [("", result.contrasts), *((one.label, one.contrasts) for one in groups)]:
            rows += [
                {
                    **_response(analysis, result),
                    "Tested": result.name,
                    **({"Of": measures[one.measure].label} if len(measures) > 1 else {}),
                    **{"Variable": one.variable, "At": one.upper, "Against": one.lower},
                    **{"Difference": one.estimate, "Low": one.low, "High": one.high},
                    **{
                        f"{name.replace('_', ' ').capitalize()}{suffix}": value
                        for name, figures in _other_forms(one).items()
                        for suffix, value in zip(("", ", low", ", high"), figures.values(), strict=True)
                    },
                    **({"Group": group} if groups else {}),
                }
                for one in contrasts
            ]
    return pd.DataFrame(rows)


def _other_forms(contrast: Contrast) -> dict[str, dict[str, float]]:
    names = "unadjusted", "per_unit", "risk_ratio", "unadjusted_risk_ratio"
    return {name: asdict(form) for name in names if (form := getattr(contrast, name))}


def splits_table(analysis: Analysis) -> pd.DataFrame:
    return _stacked(analysis, attrgetter("test.splits"))


def _stacked(analysis: Analysis, table_of: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
    """Of the hypotheses that were analysed in full."""
    numbers = [at for at, result in enumerate(analysis.results) if not result.is_screened]
    tables, labels = [table_of(analysis.results[at]) for at in numbers], [analysis.label(at) for at in numbers]
    return pd.concat(tables, keys=labels, names=["tested"]).reset_index(level=0).reset_index(drop=True)


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.map(
        lambda cell: f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    )
    return safe.to_csv(index=False).encode("utf-8-sig")


def as_excel(analysis: Analysis) -> bytes:
    import xlsxwriter

    shared = shared_notices(analysis.results) if len(analysis.results) > 1 else []
    warnings = [("all", warning.code, warning.message) for warning in shared] + [
        (analysis.label(at), warning.code, warning.message)
        for at, result in enumerate(analysis.results)
        for warning in result.warnings
        if warning not in shared
    ]
    sheets = {
        "Results": results_table(analysis),
        "Contrasts": contrasts_table(analysis),
        "Characteristics": _with_caption(characteristics_table(analysis)),
        "Rows": _with_caption(stages_table(analysis)),
        "Variables": _variables_table(analysis),
        "Splits": splits_table(analysis),
        "Patterns": _stacked(analysis, attrgetter("test.patterns")),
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
            sheet.autofit(_WIDEST_COLUMN)
    return content.getvalue()


def _with_caption(table: TextTable | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    notes = pd.DataFrame({table.frame.columns[0]: ["", table.title, table.caption]})
    return pd.concat([table.frame, notes]).replace("", None)


def _variables_table(analysis: Analysis) -> pd.DataFrame:
    rows = dict.fromkeys(
        (name, role)
        for view in response_views(analysis).values()
        if (roles := view.data.roles)
        for role, names in (("tested", roles.tested), ("control", roles.given))
        for name in names
    )
    return pd.DataFrame(list(rows), columns=["Variable", "Role"])


def settings_rows(analysis: Analysis) -> list[tuple[str, str]]:
    used = learners_for(analysis.question.is_of_images)[analysis.settings.learner].options
    settings = {
        name: value for name, value in asdict(analysis.settings).items() if name == used or name not in OPTION_FIELDS
    }
    settings["combine"] = analysis.settings.rule
    settings["comparators"] = ", ".join(analysis.settings.comparators) or "none"
    about = "; ".join(dict.fromkeys(analysis.focused(at).about.subject for at in range(len(analysis.results))))
    return [(name, str(value)) for name, value in ({"about": about} | settings | analysis.versions).items()]


def as_json(analysis: Analysis, word: Callable[[Notice], str] = attrgetter("message")) -> dict[str, Any]:
    results: list[dict[str, Any]] = [
        {
            "name": result.name,
            "pvalue": result.test.pvalue,
            "pgmc": {"estimate": result.effect.estimate, "low": result.effect.low, "high": result.effect.high},
            **({"pgmc_cross_fitted": asdict(result.effect.paper)} if result.effect.paper else {}),
            "warnings": [{"code": warning.code, "message": word(warning)} for warning in result.warnings],
            "pvalue_holm": result.pvalue_holm,
            "pvalue_bh": result.pvalue_bh,
            "xi": result.test.xi,
            "second_opinions": result.second_opinions,
            "regression_pvalue": result.regression_pvalue,
            "contrasts": _contrasts(result.contrasts),
            **_further_effects(result),
        }
        for result in analysis.results
    ]
    views = response_views(analysis)
    for entry, result in zip(results, analysis.results, strict=True):
        if not result.test.earlier:
            pvalues = {"pvalue_pooled": result.test.pvalue_pooled, "pvalue_pmit": result.test.pvalue_pmit}
            entry |= pvalues | {"response": result.response or analysis.question.response}
        if data := analysis.by_response.get(result.response):
            entry |= {"rows_used": result.rows_used or views[result.response].rows_used} | _about_the_data(data)
    for at, entry in enumerate(results if analysis.question.regions else ()):
        if analysis.question.is_of_bands:
            entry["columns"] = ends(analysis, at)
            continue
        entry["box"] = list(analysis.region(at).bounds())
        entry |= {"covers": analysis.label(at)} if _has_part_names(analysis) else {}
        entry |= error_entry(analysis, at)
    kind: dict[str, Any] = (
        {"about": analysis.about.subject} if analysis.about.extends_paper or analysis.question.exposure else {}
    )
    kind |= {} if analysis.data.effective_rows is None else {"effective_n": analysis.data.effective_rows}
    return {"rows_used": analysis.rows_used, **kind, "results": results} | _about_the_data(analysis.data)


def _contrasts(contrasts: Sequence[Contrast]) -> list[dict[str, Any]]:
    return [
        {"label": one.label, "estimate": one.estimate, "low": one.low, "high": one.high, **_other_forms(one)}
        | ({"sparse": True} if one.sparse else {})
        for one in contrasts
    ]


def _further_effects(result: Result) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if result.model_ratios:
        found["model_ratios"] = [asdict(one) for one in result.model_ratios]
    if model := result.usual_model:
        found["usual_model"] = {"name": model.name, "pvalue": model.pvalue, "terms": list(map(asdict, model.terms))}
    if gain := result.added_value:
        found["added_value"] = {name.removesuffix("_w"): value for name, value in asdict(gain).items()}
    if result.rows_used:
        found["rows_used"] = result.rows_used
    if result.correlation is not None:
        found["correlation"] = result.correlation
    if result.sensitivity:
        found["sensitivity"] = asdict(result.sensitivity)
    if result.by:
        groups = [
            {"label": one.label, "rows": one.rows, "contrasts": _contrasts(one.contrasts)}
            | ({"reason": one.reason} if one.reason else {})
            for one in result.by.groups
        ]
        found["by"] = vars(result.by) | {"groups": groups}
    return found


def _about_the_data(data: DataSummary) -> dict[str, Any]:
    handled = {"imputation": data.imputation, "time": data.time}
    steps = [msgspec.to_builtins(step) | {"note": note} for step, note in zip(data.steps, data.step_notes, strict=True)]
    return {
        "rows_read": data.rows,
        "rows_dropped": [asdict(loss) for loss in data.losses],
        "notes": list(data.notes),
        **({"steps": steps} if steps else {}),
        **({"not_aligned": data.not_aligned} if data.not_aligned else {}),
        **{name: asdict(how) for name, how in handled.items() if how},
    }
