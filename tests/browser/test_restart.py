"""A study of survival, from its file through a restart of the server to the Word document."""

import docx
import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.browser import free_port, pick, run, serving, settle, upload, visit


def ask(page, response, tested):
    page.get_by_role("button", name="Next: ask a question").click()
    page.get_by_text("What to test").wait_for()
    pick(page, "Response", response)
    pick(page, "Columns to test", tested)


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
