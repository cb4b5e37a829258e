"""The Python script behind an analysis. Users' text enters it only through `repr`, so it stays text."""

from dataclasses import fields
from typing import Any

from pmit_core.analysis.records.analysis import Analysis
from pmit_core.data.preparing.recipe import as_call
from pmit_core.simulation.examples import example_titled
from pmit_core.version import __version__


def python_script(analysis: Analysis) -> str:
    data, question = analysis.data, analysis.question
    if example := example_titled(data.name):
        load = f"load_example({example!r})"
    elif data.image_options:
        load = f"read_images({data.name!r}, {data.image_options!r}, labels={data.label_sheet!r})"
    else:
        load = f"read_table({data.name!r}, {data.read_options!r})"
    asked = {
        field.name: value for field in fields(question) if (value := getattr(question, field.name)) != field.default
    }
    settings = analysis.settings.changed() | {"seed": analysis.settings.seed}
    recipe = ["recipe = (", "    Recipe()", *(f"    {as_call(step)}" for step in data.steps), ")"]
    steps = [
        f"data = {load}",
        f"if data.fingerprint != {data.fingerprint!r}:",
        '    print("These data differ from the ones that were analysed.")',
        "",
        *([*recipe, "data = recipe.apply(data)", ""] if data.steps else []),
        f"question = {_call('Question', asked)}",
        f"settings = {_call('Settings', settings)}",
        "analysis = analyse(data, question, settings)",
    ]
    body = "\n".join(steps)
    public = (
        "Group ImageOptions Network Question ReadOptions Recipe Region Settings XGBoost analyse load_example "
        "read_images read_table"
    )
    version = analysis.versions["pMIT"]
    lines = [
        *(
            [f"# The analysis was made with pMIT {version!r}; another version can give other numbers."]
            if version != __version__
            else []
        ),
        "# Run this in the folder that holds the data, or put its full path below.",
        "import sys",
        "",
        f"from pmit_core import {', '.join(name for name in public.split() if f'{name}(' in body)}",
        "",
        'if hasattr(sys.stdout, "reconfigure"):',
        '    sys.stdout.reconfigure(errors="replace")  # not every console can show every letter',
        "",
        body,
        "",
        "for result in analysis.results:",
        "    effect = result.effect",
        *(['    print("Response:", result.response)'] if question.more_responses else []),
        '    print(result.name, "p:", result.test.pvalue, "pGMC:", effect.estimate, effect.low, effect.high)',
        '    print("  Pooled score test:", result.test.pvalue_pooled, "pMIT:", result.test.pvalue_pmit)',
        "    for warning in result.warnings:",
        '        print("  Warning:", warning.message)',
    ]
    return "\n".join(lines) + "\n"


def _call(name: str, arguments: dict[str, Any]) -> str:
    return "\n".join([f"{name}(", *(f"    {key}={value!r}," for key, value in arguments.items()), ")"])
