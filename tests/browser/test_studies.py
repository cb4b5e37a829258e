"""Whole studies: an effect by groups, and a trial with several outcomes."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.browser import pick, settle

MORE = "More responses, and whether the effect differs"


def ask(page, path, response, tested):
    page.locator("input[type=file]").first.set_input_files(path)
    page.get_by_role("button", name="Next: ask a question").click()
    page.get_by_text("What to test").wait_for()
    pick(page, "Response", response)
    pick(page, "Columns to test", tested)


def run(page):
    settle(page)
    page.get_by_role("button", name="Run", exact=True).click()


def test_education_for_wage_by_gender(open_app, tmp_path):
    rng = np.random.default_rng(0)
    gender, education = rng.choice(["female", "**male**"], 400), rng.integers(8, 19, 400)
    wage = education * np.where(gender == "female", 1.0, 0.3) + rng.normal(0, 2, 400)
    pd.DataFrame({"wage": wage, "education": education, "gender": gender}).to_csv(tmp_path / "wages.csv", index=False)
    page = open_app()
    ask(page, tmp_path / "wages.csv", "wage", "education")
    page.get_by_text(MORE).click()
    pick(page, "Does it differ by", "gender")
    run(page)
    answer = page.locator(".st-key-answer")
    expect(answer).to_contain_text("There is evidence that the effect differs by gender")
    expect(answer.get_by_role("cell", name="**male**", exact=True)).to_be_visible()
    expect(answer.get_by_role("columnheader", name="Unadjusted")).to_be_visible()


def test_a_treatment_for_several_outcomes_given_the_baseline(open_app, tmp_path):
    rng = np.random.default_rng(1)
    treated, baseline = rng.random(120) < 0.5, rng.normal(25, 8, 120)
    later = {f"score.{month}m": baseline - 8 * treated + rng.normal(0, 4, 120) for month in (2, 5, 8)}
    trial = pd.DataFrame({"treatment": np.where(treated, "new", "usual"), "score.pre": baseline, **later})
    trial.loc[:29, "score.8m"] = None
    trial.to_csv(tmp_path / "trial.csv", index=False)
    page = open_app()
    ask(page, tmp_path / "trial.csv", "score.2m", "treatment")
    expect(page.get_by_text("A control may be a later measurement")).to_be_visible()
    page.get_by_text(MORE).click()
    for name in ("score.5m", "score.8m"):
        pick(page, "Further outcomes", name)
    expect(page.get_by_text("120 rows for score.5m, 90 rows for score.8m will be used")).to_be_visible()
    run(page)
    expect(page.get_by_text("something about 3 of the 3 responses beyond score.pre")).to_be_visible()
    pick(page, "In detail", "score.8m")
    expect(page.locator(".st-key-answer")).to_contain_text("The mean of score.8m is about")
