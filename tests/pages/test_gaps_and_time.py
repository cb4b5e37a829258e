import numpy as np
import pandas as pd


def test_a_costly_control_is_shown_and_left_out_with_a_click(app, frame):
    frame.loc[:59, "noise"] = np.nan
    app.upload(frame.to_csv(index=False).encode())
    at = app.ask("growth", ["dose"])
    assert at.dataframe[0].value.values.tolist() == [["noise", 60, 60]]
    assert "90 rows will be used" in app.says("caption")
    app.set("radio", "settings.missing", "fill")
    assert "150 rows will be used" in app.says("caption")
    app.set("radio", "settings.missing", "auto")
    app.click("Leave out noise")
    assert "150 rows will be used" in app.says("caption")
    assert "beyond age and site" in app.says("subheader")


def test_the_remedy_for_drift_is_on_the_results_too(app):
    y, w = np.random.default_rng(0).standard_normal((2, 120)) + np.arange(120) / 20
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=120), "y": y, "w": w})
    app.upload(frame.to_csv(index=False).encode())
    app.ask("y", ["w"])
    assert "The rows depend on one another" in app.says("warning")
    assert not app.click("Run").success
    app.click("Use day as the time column")
    app.click("Run")
    assert "There is no evidence" in app.says("info")


def test_the_event_is_a_sentence_with_counts_before_the_run(app, frame):
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(150) * 7 % 150, "D")
    exit = entry + pd.to_timedelta(np.ceil(10 * np.exp(frame["growth"] / 3)), "D")
    table = frame[["dose"]].assign(entry=entry, exit=exit, CNSR=1 * (np.arange(150) < 40))
    app.upload(table.to_csv(index=False).encode())
    app.ask("exit", ["dose"])
    app.set("selectbox", "question.event", "CNSR")
    app.click("Analyse the days from entry to exit")
    assert 'Say which value of "CNSR"' in app.says("error")
    app.click(r"Analyse exit until CNSR \= 0")
    assert "The event is CNSR = 0, in 110 rows; 40 are censored." in app.says("markdown")
