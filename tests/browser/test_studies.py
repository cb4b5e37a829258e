"""Whole studies: an effect by groups, a trial with several outcomes, and survival."""

import re

import docx
import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.browser import click, free_port, go, pick, run, serving, settle, upload, visit

MORE = "More responses, and whether the effect differs"


def ask(page, response, tested):
    page.get_by_role("button", name="Next: ask a question").click()
    page.get_by_text("What to test").wait_for()
    pick(page, "Response", response)
    pick(page, "Columns to test", tested)


def test_education_for_log_wage_by_gender_and_occupations_against_workers(page, tmp_path):
    rng = np.random.default_rng(0)
    gender, education = rng.choice(["female", "**male**"], 400), rng.integers(8, 19, 400)
    occupation = rng.choice(["management", "sales", "worker"], 400)
    log_wage = education * np.where(gender == "female", 0.1, 0.03) + 0.4 * (occupation == "management")
    columns = {"education": education, "gender": gender, "occupation": occupation}
    wages = pd.DataFrame({"wage": np.exp(log_wage + rng.normal(0, 0.2, 400)), **columns})
    wages.to_csv(tmp_path / "wages.csv", index=False)
    upload(page, tmp_path / "wages.csv")
    click(page, "New column")
    pick(page, "Of the column", "wage")
    click(page, "Add this step")
    click(page, "Reference level")
    pick(page, "Column with levels", "occupation")
    pick(page, "Reference level", "worker")
    click(page, "Add this step")
    ask(page, "log_wage", "education")
    page.get_by_text(MORE).click()
    pick(page, "Does it differ by", "gender")
    run(page)
    answer = page.locator(".st-key-answer")
    expect(answer).to_contain_text("There is evidence that the effect differs by gender")
    expect(answer.get_by_role("cell", name="**male**", exact=True)).to_be_visible()
    expect(answer.get_by_role("columnheader", name="Unadjusted")).to_be_visible()

    go(page, "Question")
    pick(page, "Columns to test", "occupation")
    page.get_by_text("Each one, given the others").click()
    expect(page.get_by_role("heading", name="Which of 2 variables")).to_be_visible()
    run(page)
    pick(page, "In detail", "occupation")
    expect(answer).to_contain_text("higher where occupation is management than where it is worker")
    go(page, "Results")
    page.get_by_role("tab", name="Runs on this data").click()
    page.get_by_role("button", name="Reopen").click()
    expect(page.locator(".st-key-verdict")).to_contain_text("There is evidence that education")


def test_a_treatment_for_several_outcomes_given_the_baseline(page, tmp_path):
    rng = np.random.default_rng(1)
    treated, baseline = rng.random(120) < 0.5, rng.normal(25, 8, 120)
    later = {f"score.{month}m": baseline - 8 * treated + rng.normal(0, 4, 120) for month in (2, 5, 8)}
    trial = pd.DataFrame({"treatment": np.where(treated, "new", "usual"), "score.pre": baseline, **later})
    trial.loc[:29, "score.8m"] = None
    trial.to_csv(tmp_path / "trial.csv", index=False)
    upload(page, tmp_path / "trial.csv")
    ask(page, "score.2m", "treatment")
    expect(page.get_by_text("A control may be a later measurement")).to_be_visible()
    page.get_by_text(MORE).click()
    for name in ("score.5m", "score.8m"):
        pick(page, "Further outcomes", name)
    expect(page.get_by_text("120 rows for score.5m, 90 rows for score.8m will be used")).to_be_visible()
    run(page)
    expect(page.get_by_text("something about 3 of the 3 responses beyond score.pre")).to_be_visible()
    pick(page, "In detail", "score.8m")
    expect(page.locator(".st-key-answer")).to_contain_text(re.compile(r"The mean of score.8m is [\d.]+ higher"))


def test_survival_by_sex_through_a_restart_to_the_word_document(browser, tmp_path):
    rng = np.random.default_rng(2)
    sex, days = rng.integers(1, 3, 230), rng.exponential(250, 230)
    controls = {f"lab {number}": rng.normal(50, 10, 230).round(1) for number in range(1, 8)}
    lung = pd.DataFrame({"time": np.minimum(days * sex**1.5, 800).round() + 1, "sex": sex, **controls})
    lung.insert(1, "status", 1 + (lung["time"] <= 800))
    lung.loc[:19, "lab 7"] = None
    lung.to_csv(tmp_path / "lung.csv", index=False)
    port = free_port()
    with serving(port=port, PMIT_CACHE=str(tmp_path)) as address:
        page = visit(browser, f"{address}/results")  # a deep link, as the first thing that a server is asked for
        expect(page.get_by_text("There is no result yet")).to_be_visible()
        page.get_by_role("link", name="Go to Data").click()
        expect(page.get_by_text("Upload your table")).to_be_visible()
        upload(page, tmp_path / "lung.csv")
        ask(page, "time", "sex")
        page.get_by_role("button", name="Analyse time until status").click()
        expect(page.get_by_role("combobox", name="Value that means the event")).to_be_visible()
        expect(page.get_by_role("combobox", name="Test", exact=True)).to_have_value("survival")
        run(page)
        answer = page.locator(".st-key-answer")
        expect(answer).to_contain_text("Mean survival up to time")
        expect(answer).to_contain_text("Cox regression gives p < 0.0001, which agrees.")
        sentence = answer.locator("p").first.inner_text()
        page.goto("about:blank")
    with serving(port=port, PMIT_CACHE=str(tmp_path)) as address:  # the first was killed
        page.goto(address)
        page.set_viewport_size({"width": 1280, "height": 720})
        page.get_by_role("button", name="Open", exact=True).click()
        expect(page.locator(".st-key-answer")).to_contain_text(sentence)
        settle(page)
        expect(button := page.get_by_role("button", name="Word document")).to_be_in_viewport()
        with page.expect_download() as pending:
            button.click()
        document = docx.Document(pending.value.path())
        page.context.close()
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    assert sentence in text
    assert "lab 1, lab 2, lab 3, lab 4, lab 5, lab 6" in text
    assert "Hazard ratio" in " ".join(cell.text for table in document.tables for cell in table.rows[0].cells)
    assert "beyond 7 controls?" in document.tables[-2].cell(1, 1).text
    assert document.inline_shapes
