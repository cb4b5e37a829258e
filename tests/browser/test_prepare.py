"""From a raw file to a result for women only, with body mass index derived."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.browser import answered, click, pick, settle, upload


def test_women_only_with_body_mass_index(page, tmp_path):
    rng = np.random.default_rng(0)
    sex, height, bmi = np.tile(["female", "male"], 120), rng.normal(168, 8, 240), rng.normal(26, 4, 240)
    columns = {"sex": sex, "ward": rng.integers(1, 4, 240), "weight (kg)": bmi * (height / 100) ** 2, "height": height}
    pressure = 90 + 1.5 * bmi + rng.normal(0, 4, 240)
    pd.DataFrame(columns).assign(pressure=pressure).round(1).to_csv(tmp_path / "survey.csv", index=False)
    upload(page, tmp_path / "survey.csv")

    click(page, "Keep rows")
    pick(page, "Keep the rows where", "sex")
    pick(page, "Levels", "female")
    expect(page.get_by_text("Of 240 rows, the 120 with")).to_be_visible()
    click(page, "Add this step")

    click(page, "New column")
    click(page, "Formula")
    formula = page.get_by_role("textbox", name="Formula")
    formula.fill("`weight (kg)` / (hieght / 100)^2")
    formula.press("Enter")
    expect(page.get_by_text('Did you mean "height"? See character 18')).to_contain_text("»hieght«")
    formula.fill("`weight (kg)` / (height / 100)^2")
    formula.press("Enter")
    expect(page.get_by_text("was computed as")).to_be_visible()
    settle(page)
    page.get_by_role("textbox", name="Name of the new column").fill("bmi")  # the click alone must take it
    click(page, "Add this step")
    expect(page.locator(".st-key-steps")).to_contain_text('2. "bmi" was computed as')

    settle(page)
    overview = page.get_by_test_id("stDataFrame").nth(1)
    type_of_ward = {"x": 0.25 * overview.bounding_box()["width"], "y": 2.5 * 35}
    overview.hover(position=type_of_ward)
    page.wait_for_timeout(300)
    overview.dblclick(position=type_of_ward, delay=80)
    with answered(page):
        page.get_by_role("option", name="category").click()

    page.reload()
    click(page, "Next: ask a question")
    pick(page, "Response", "pressure")
    pick(page, "Columns to test", "bmi")
    pick(page, "Leave out", "weight (kg)")
    expect(page.get_by_text("120 rows will be used")).to_be_visible()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".st-key-verdict")).to_contain_text("There is evidence that bmi")
    expect(page.locator("body")).to_contain_text("we excluded 120 that did not meet the condition sex")
    expect(page.locator("body")).to_contain_text("column_types={'ward': 'category'}")

    page.get_by_role("link", name="Data").first.click()
    settle(page)
    page.get_by_role("button", name="Remove").first.dblclick(delay=100)
    settle(page)
    expect(page.get_by_text("240 rows and 6 columns, prepared from")).to_be_visible()
    page.get_by_role("link", name="Results").first.click()
    expect(page.get_by_text("Out of date: the preparation of the table has changed")).to_be_visible()
