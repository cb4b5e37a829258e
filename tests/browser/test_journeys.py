"""Whole journeys in headless Chromium, against a real server."""

import re

from playwright.sync_api import expect

from benchmarks.browser import go, open_example, pick, run, settle, upload
from pmit_core import Question, Settings, analyse, read_table
from pmit_core.report.wording import pvalue_text


def start(page, path):
    upload(page, path)
    page.get_by_role("button", name="Next: ask a question").click()
    page.get_by_text("What to test").wait_for()


def download(page, label, path):
    settle(page)
    with page.expect_download() as pending:
        page.get_by_role("button", name=label).click()
    pending.value.save_as(path)
    return path


def verdict(page):
    return page.locator(".st-key-verdict")


def test_upload_pick_run_and_read(page, address, frame, tmp_path):
    requests = []
    page.on("request", note := lambda request: requests.append(request.url))
    for name in ("first.csv", "growth.csv"):
        frame.to_csv(tmp_path / name, index=False)
        upload(page, tmp_path / name)
        expect(page.get_by_role("heading", name=name)).to_be_visible()
        settle(page)
    metrics = page.request.get(f"{address}/_stcore/metrics").text()
    assert "cache_memory_bytes" in metrics
    assert sum(map(int, re.findall(r'UploadedFileManager".*} (\d+)', metrics))) == 0  # The server keeps neither.

    page.get_by_role("button", name="Next: ask a question").click()
    pick(page, "Response", "growth")
    pick(page, "Columns to test", "dose")
    run(page)
    expect(verdict(page)).to_contain_text("There is evidence that dose tells us something about the mean of growth")
    expect(page.locator(".st-key-plot_pvalues .scatterlayer .point")).to_have_count(20)
    expect(page.locator(".st-key-plot_enhancement .barlayer .point")).to_have_count(30)
    expect(page.locator(".st-key-plot_patterns .barlayer .point")).to_have_count(4)  # one for each kind
    expect(page.locator(".st-key-plot_effect .errorbar")).to_have_count(1)

    page.get_by_role("button", name="More").click()
    page.get_by_text("SVG", exact=True).click()
    settle(page)
    page.keyboard.press("Escape")
    page.locator(".st-key-plot_pvalues").hover()
    with page.expect_download() as pending:
        page.locator(".st-key-plot_pvalues .modebar-btn").first.click()
    assert pending.value.path().read_text("utf-8").startswith("<svg")
    page.reload()
    expect(verdict(page)).to_contain_text("There is evidence that dose")

    page.get_by_role("tab", name="Second opinions").click()
    settle(page)
    page.get_by_role("button", name="Get second opinions").click()
    expect(page.get_by_text("PCM_M")).to_be_visible()  # its tab is still the open one
    go(page, "Data")
    page.set_viewport_size({"width": 1280, "height": 600})
    open_example(page, "Wine")
    expect(page.get_by_role("heading", name="Wine")).to_be_in_viewport()
    page.remove_listener("request", note)
    assert [url for url in requests if not url.startswith((address, "blob:", "data:"))] == []


def test_choose_xgboost_and_an_adaptive_xi_and_move_tau(page, frame, tmp_path):
    frame.assign(growth=frame["growth"] + 2 * frame["noise"]).drop(columns="noise").to_csv(
        tmp_path / "a.csv", index=False
    )
    start(page, tmp_path / "a.csv")
    pick(page, "Response", "growth")
    pick(page, "Columns to test", "dose")
    go(page, "Method")
    for choice in ("XGBoost", "Adaptive"):
        page.get_by_text(choice, exact=True).click()
        settle(page)
    page.get_by_role("spinbutton", name="Shuffles for each candidate").fill("20")
    page.keyboard.press("Enter")
    run(page)
    expect(page.get_by_text("with the weight τ = 1.")).to_be_visible()
    settle(page)
    page.get_by_role("slider").press("ArrowLeft")
    settings = Settings(learner="xgboost", xi="adaptive", permutations=20, tau=0.9)
    [result] = analyse(read_table(tmp_path / "a.csv"), Question("growth", "dose"), settings, n_jobs=1).results
    alone = (result.test.splits["pvalue"] <= 0.05).sum()
    expect(page.get_by_text("with the weight τ = 0.9")).to_contain_text(f"With it, {alone} of 10 splits find evidence")
    expect(page.get_by_test_id("stMetricValue").nth(1)).to_have_text(pvalue_text(result.test.pvalue_pmit))


def test_untidy_file_to_report_and_reopened_analysis(page, address, hostile_frame, tmp_path):
    (tmp_path / "untidy.csv").write_text("Study of 2026\n" + hostile_frame.to_csv(index=False, sep=";", decimal=","))
    start(page, tmp_path / "untidy.csv")
    pick(page, "Response", "**a**")
    page.get_by_text("Each one, given the others").click()
    expect(page.get_by_role("heading", name="Which of 4 variables")).to_contain_text("(=SUM(A1), <img src=x>, $x$, ")
    run(page)
    expect(page.get_by_text("There is evidence that 4 of the 4")).to_contain_text("mean of **a** beyond")
    expect(page.locator(".st-key-plot_forest .ytick").filter(has_text="<img src=x>")).to_have_count(1)
    settle(page)
    expect(verdict(page)).to_contain_text("There is evidence that <img src=x> tells us")  # the clearest comes first
    estimate = page.get_by_test_id("stMetricValue").nth(2).inner_text()
    results = analyse(read_table(tmp_path / "untidy.csv"), Question("**a**", each=True), n_jobs=1).results
    weakest = max(results, key=lambda result: result.test.pvalue)
    page.get_by_test_id("stDataFrame").first.click(position={"x": 90, "y": 35 * 4.5})
    expect(verdict(page)).to_contain_text(f"There is evidence that {weakest.name} tells us")
    assert page.locator("img[src=x], .katex").count() == 0

    report = page.context.new_page()
    report.goto(download(page, "Report (HTML)", tmp_path / "report.html").as_uri())
    expect(report.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    expect(report.locator("h1")).to_contain_text("<img src=x>")
    assert report.locator("img").count() == 0

    saved = download(page, "Save the analysis", tmp_path / "analysis.pmit")
    page.goto(address)  # without the token, so that the workspace is a new one
    upload(page, saved)
    expect(page.get_by_text("Reopened with no refit")).to_be_visible()
    pick(page, "In detail", "<img src=x>")
    expect(page.get_by_test_id("stMetricValue").nth(2)).to_have_text(estimate)


def test_a_run_survives_page_changes_and_a_reload_and_can_be_cancelled(page):
    open_example(page, "A1 (simulated)")
    page.get_by_role("button", name="Next: ask a question").click()
    page.get_by_text("Each one, given the others").click()  # so that no computer finishes before the cancel
    expect(page.get_by_role("heading", name="Which of")).to_be_visible()
    go(page, "Method")
    page.get_by_text("XGBoost", exact=True).click()
    settle(page)
    page.get_by_role("spinbutton", name="Splits").fill("200")
    page.keyboard.press("Enter")
    run(page)
    expect(page.get_by_text(re.compile("Fitting the (controls|tested variables)"))).to_be_visible()
    go(page, "Guide")
    page.reload()
    expect(page.get_by_text(re.compile(r"This step needs about \d+ (s|min|hours)"))).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("The run was cancelled")).to_be_visible()
    go(page, "Method")
    expect(page.get_by_role("spinbutton", name="Splits")).to_have_value("200")


def test_a_click_while_the_uploaded_data_is_still_being_drawn(tab, address, frame, tmp_path):
    """Until the page is whole, the browser keeps the old uploader and sends its file again with every click."""
    held, is_holding = [], False

    def relay(socket):
        def to_browser(message):
            nonlocal is_holding
            if is_holding:
                held.append(message)
            else:
                socket.send(message)
                is_holding = not held and b"Next: ask a question" in message

        def to_server(message):
            nonlocal is_holding
            server.send(message)
            if is_holding:
                for waiting in held:
                    socket.send(waiting)
                is_holding = False

        server = socket.connect_to_server()
        server.on_message(to_browser)
        socket.on_message(to_server)

    frame.to_csv(tmp_path / "growth.csv", index=False)
    page = tab.context.new_page()  # the relay cannot be taken off again
    page.route_web_socket("**/stream", relay)
    page.goto(address)
    upload(page, tmp_path / "growth.csv")
    page.get_by_role("button", name="Next: ask a question").click()
    expect(page.get_by_text("What to test").or_(page.get_by_test_id("stException"))).to_contain_text("What to test")
    page.close()
