import datetime
import io
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pmit_core.cli.remedies import error_message
from pmit_core.data.tables import ReadOptions, read_table, table_from_frame
from pmit_core.data.tables.checks import check_table
from pmit_core.data.tables.dates import dated, days_of
from pmit_core.errors import InputError

MOMENTS = pd.date_range("2019-11-03", periods=30, freq="11D")
MONTHS = pd.date_range("1968-01-01", periods=30, freq="MS")
SAS_DAYS = "DATE9 MONYY7 YYQ6 E8601DA10 WORDDATX WEEKDATX NLDATE NLDATEYM EURDFDE JULIAN YEAR4 MONNAME YYQRS"
SAS_SECONDS = "DATETIME20 E8601DZ E8601DX E8601DN B8601DZ B8601DN E8601LX IS8601DZ DTDATE9 DTMONYY NLDATM EURDFDT"


def days(*moments):
    return [(np.datetime64(one, "s") - np.datetime64(0, "s")) / np.timedelta64(1, "D") for one in moments]


def table_of(cells, options=None, **others):
    frame = pd.DataFrame({"y": np.sin(np.arange(len(cells))), "when": cells, **others})
    return read_table(frame.to_csv(index=False).encode(), options)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%Y%m%d", "%d%b%Y", "%d-%b-%y"),
        *("%B %d, %Y", "%A, %d %B %Y", "%a %b %d 00:00:00 %Y", "%d%b%Y:00:00:00", "%G-W%V-%u", "%Y年%m月%d日"),
    ],
)
def test_spellings_of_a_day(spelling):
    table = table_of([moment.strftime(spelling) for moment in MOMENTS])
    assert table.kinds["when"] == "date"
    assert days_of(table, "when").tolist() == days(*MOMENTS)


@pytest.mark.parametrize(
    "spelling", ["%b %Y", "%Y-%m", "%YM%m", "%m/%Y", "%b-%y", "%Y %B", "%Y%m", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"]
)
def test_spellings_of_a_month(spelling):
    table = table_of(MONTHS.strftime(spelling))
    assert (table.kinds["when"], days_of(table, "when").tolist()) == ("date", days(*MONTHS))


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        *[(cell, "1970-04-01") for cell in ("1970 Q2", "1970Q2", "Q2 1970", "1970-q2", "1970m4", "avril 1970")],
        *[(cell, "2021-03-03") for cell in ("3. März 2021", "3 de marzo de 2021", "3 marca 2021", "March 3rd, 2021")],
        ("1er août 2021", "2021-08-01"),
        ("2020-W05", "2020-01-27"),
        ("1348-06-24", "1348-06-24"),
        ("24 June 1348", "1348-06-24"),
        ("2020-01-31T23:30:00-02:00", "2020-02-01T01:30"),
        ("2020-01-31T06:00:00.000Z", "2020-01-31T06:00"),
        ("1/31/2020 12:15 AM", "2020-01-31T00:15"),
        ("6:00 pm", "1970-01-01T18:00"),
        ("2020-01-31 07:00:00 CET", "2020-01-31T06:00"),
        ("20200131T0630", "2020-01-31T06:30"),
        ("Fr., 31.01.2020 6.30", "2020-01-31T06:30"),
        ("43861", "2020-01-31"),
    ],
)
def test_single_cells(cell, moment):
    found = days_of(table_of([cell, None, "2000-01-13"]), "when")
    np.testing.assert_allclose(found, [*days(moment), np.nan, *days("2000-01-13")], rtol=0, atol=1e-9)


@pytest.mark.parametrize("years", [(1925, 1960), (1995, 2024), (1949, 1975), (1930, 2005)])
def test_years_of_two_digits_stay_together(years):
    moments = [datetime.date(year, 5, 17) for year in range(years[0], years[1] + 1)]
    found = dated(table_of([moment.strftime("%d %b %y") for moment in moments]), "when")
    assert found.values.tolist() == days(*moments)
    assert f"from {years[0]} to {years[1]}" in found.assumed[0]


def test_an_open_order_is_asked_and_each_answer_works():
    cells = ["01/02/2020", "05/03/2020", "04/01/2020"]
    with pytest.raises(InputError, match="01/02/2020") as caught:
        days_of(table_of(cells), "when")
    assert re.search("--date-order dmy.*--date-order mdy", error_message(caught.value))
    answers = [table_of(cells, ReadOptions(**dict(remedy.reading))) for remedy in caught.value.remedies]
    assert [days_of(table, "when")[0] for table in answers] == days("2020-02-01", "2020-01-02")


def test_another_column_or_dots_or_the_rows_settle_the_order():
    beside = table_of(["01/02/2020", "05/03/2020"], left=["01/25/2021", "02/03/2021"])
    assert days_of(beside, "when")[0] == days("2020-01-02")[0]
    assert days_of(table_of(["01.02.2020", "05.03.2020"]), "when")[0] == days("2020-02-01")[0]
    visits = [datetime.date(2020, month, day) for month in (1, 2, 7) for day in (2, 3, 11)]
    assert days_of(table_of([one.strftime("%m/%d/%Y") for one in visits]), "when").tolist() == days(*visits)


def test_the_year_first_in_two_digits_is_not_taken_for_the_day():
    assert days_of(table_of(MOMENTS.strftime("%y/%m/%d")), "when").tolist() == days(*MOMENTS)
    with pytest.raises(InputError, match="year, month, day"):
        days_of(table_of(MOMENTS[[5, 1, 9, 3, 20]].strftime("%y/%m/%d")), "when")


@pytest.mark.parametrize("wrong", ["soon", "31/02/2020", "01/25/2020"])
def test_a_cell_that_is_no_date_is_named_and_can_be_made_missing(wrong):
    cells = [*MOMENTS.strftime("%d/%m/%Y"), wrong]
    with pytest.raises(InputError, match=rf'data row 31 \("{wrong}"\).*mark those cells as missing') as caught:
        days_of(table_of(cells), "when")
    mended = table_of(cells, ReadOptions(**dict(caught.value.remedies[0].reading)))
    np.testing.assert_array_equal(days_of(mended, "when"), [*days(*MOMENTS), np.nan])


def test_days_with_no_year_are_not_taken_for_months():
    with pytest.raises(InputError, match="no year"):
        days_of(table_of(pd.date_range("2021-01-01", periods=50).strftime("%b-%d")), "when")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    cells = [moment.strftime("%d/%m/%Y" if moment.day > 12 else "%Y-%d-%m") for moment in MOMENTS]
    with pytest.raises(InputError, match="swapped day and month"):
        days_of(table_of(cells), "when")


@pytest.mark.parametrize("cells", [["2001/02", "2002/03"], ["1-2", "3-4"], ["Plot 2020", "Plot 2021"], ["Q1", "Q2"]])
def test_lookalikes_are_categories(cells):
    assert table_of(cells * 10).kinds["when"] == "category"


def test_dates_as_numbers_are_days():
    table = table_of(MOMENTS.strftime("%d %b %Y"), ReadOptions(column_types={"when": "number"}))
    assert table.frame["when"].tolist() == days(*MOMENTS)


@pytest.mark.parametrize(
    ("column", "moments"),
    [
        (MOMENTS, MOMENTS),
        (MOMENTS.date, MOMENTS),
        (MOMENTS.tz_localize("UTC").tz_convert("Asia/Kolkata"), MOMENTS),
        (MONTHS.to_period("M"), MONTHS),
        (MONTHS[::3].to_period("Q"), MONTHS[::3]),
        (MOMENTS.to_period("W"), MOMENTS.to_period("W").start_time),
        (np.array(["1500-03-01", "1600-03-01"], "datetime64[s]"), ["1500-03-01", "1600-03-01"]),
    ],
)
def test_a_data_frames_dates_and_parquets(column, moments):
    frame = pd.DataFrame({"when": column})
    for table in table_from_frame(frame), read_table(frame.to_parquet()):
        assert table.kinds["when"] == "date"
        assert days_of(table, "when").tolist() == pytest.approx(days(*moments), abs=1e-9)


def test_a_workbooks_dates():
    pd.DataFrame({"when": MOMENTS + pd.Timedelta(hours=6), "y": 1.5}).to_excel(content := io.BytesIO(), index=False)
    assert days_of(read_table(content.getvalue()), "when") - 0.25 == pytest.approx(days(*MOMENTS), abs=1e-9)


@pytest.mark.parametrize(
    ("write", "shown", "stored"),
    [
        *[(pyreadstat.write_sav, shown, 13_797_216_000.0) for shown in ("ADATE10", "MOYR8", "QYR8")],
        *[(pyreadstat.write_xport, shown, 21_915.0) for shown in SAS_DAYS.split()],
        *[(pyreadstat.write_xport, shown, 21_915.0 * 86_400) for shown in SAS_SECONDS.split()],
        *[(pyreadstat.write_dta, *pair) for pair in (("%td", 21_915.0), ("%tdCCYY-NN-DD", 21_915.0), ("%tm", 720.0))],
        *[(pyreadstat.write_dta, *pair) for pair in (("%tq", 240.0), ("%tw", 3120.0), ("%tc", 21_915 * 864e5))],
    ],
)
def test_the_dates_of_statistical_programs(tmp_path, write, shown, stored):
    write(pd.DataFrame({"seen": [stored, np.nan, 0], "y": 1.5}), tmp_path / "a", variable_format={"seen": shown})
    table = read_table(tmp_path / "a")
    assert table.kinds["seen"] == "date"
    np.testing.assert_array_equal(days_of(table, "seen")[:2], [*days("2020-01-01"), np.nan])


@pytest.mark.parametrize("spelling", ["%m.%Y", "%Y.%m"])
@pytest.mark.parametrize("written", [{}, {"sep": ";", "decimal": ","}, None])
def test_months_with_a_dot(spelling, written):
    frame = pd.DataFrame({"when": MONTHS.strftime(spelling), "y": 1.5})
    numbers = frame.astype(np.float32)  # 10.1970 is 10.197 there
    table = table_from_frame(numbers) if written is None else read_table(frame.to_csv(index=False, **written).encode())
    assert (table.kinds["when"], days_of(table, "when").tolist()) == ("date", days(*MONTHS))
    assert table.frame["y"][0] == 1.5


@pytest.mark.parametrize(
    "cells", [[1.2005, 1.1998, 1.2011], [1.2, 2.2, 3.2], [2005.1, 2005.2, 2006.1], [2005.0, 2005.08, 2006.08]]
)
def test_numbers_that_resemble_months_stay_numbers(cells):
    assert table_of(cells * 3).kinds["when"] == "number"
    assert table_of([*cells * 3, "n.d."]).kinds["when"] == "mixed"


def cured(cells, code):
    [notice] = check_table(table_of(cells))
    table = table_of(cells, ReadOptions(**notice.remedies[0].reading))
    assert (notice.code, check_table(table)) == (code, [])
    return table


@pytest.mark.parametrize(
    ("placeholder", "spelling"),
    [
        *[(cell, "%Y-%m-%d") for cell in ("1899-12-30", "1900-01-01", "1970-01-01", "0001-01-01", "2099-12-31")],
        *[("9999-12-31", "%Y-%m-%d"), ("31/12/9999", "%d/%m/%Y"), ("99991231", "%Y%m%d")],
        ("1970-01-01T01:00:00+01:00", "%Y-%m-%dT09:00:00+01:00"),
    ],
)
def test_a_placeholder_is_pointed_out_and_can_be_made_missing(placeholder, spelling):
    table = cured([placeholder, *MOMENTS.strftime(spelling)], "missing_code")
    np.testing.assert_array_equal(np.floor(days_of(table, "when")), [np.nan, *days(*MOMENTS)])


def test_a_placeholder_among_births_shows_by_its_gap_or_its_heap():
    births = [*pd.date_range("1925-03-05", "2004-01-01", periods=60).strftime("%Y-%m-%d")]
    assert cured(["1900-01-01", *births], "missing_code").frame["when"].count() == 60
    assert cured(["1970-01-01"] * 6 + births, "missing_code").frame["when"].count() == 60
    assert check_table(table_of(["1970-01-01", *births])) == []


@pytest.mark.parametrize(("first", "every"), [("1900", "MS"), ("1970", "D"), ("1690", "YS"), ("1900", "10YS")])
def test_a_series_may_start_on_a_placeholders_day(first, every):
    assert check_table(table_of(pd.date_range(first, periods=15, freq=every).strftime("%Y-%m-%d"))) == []


def years(table, name):
    return [1970 + int(day // 365.25) for day in days_of(table, name)]


@pytest.mark.parametrize(
    ("name", "born", "seen", "latest"),
    [
        ("dob", range(1918, 1938), "28/06/06", None),
        ("BirthDate", range(1910, 1925), "2005-06-28", None),
        ("dob", range(2015, 2022), "28/06/22", None),
        ("dob", range(2019, 2022), "28/06/18", None),
        ("first", range(1918, 1938), "28/06/06", 2006),
        ("first", range(1918, 1938), "28/06/23", 2023),
        ("first", range(2041, 2050), "28/06/06", 2060),
    ],
)
def test_two_digit_years_follow_the_sense_of_a_birth_or_the_latest_year(name, born, seen, latest):
    visits = [seen.replace("28", str(day)) for day in np.resize([27, 28], len(born))]
    table = table_of(visits, ReadOptions(latest_year=latest), **{name: [f"20 Aug {year % 100}" for year in born]})
    assert years(table, name) == list(born)
    assert min(years(table, "when")) > 2000


def test_two_digit_years_in_the_future_are_pointed_out(monkeypatch):
    monkeypatch.setattr("pmit_core.data.tables.dates._this_year", lambda: 2026)
    cells = [f"20 Aug {year}" for year in range(18, 38)]
    assert years(cured(cells, "misread"), "when") == list(range(1918, 1938))
    assert years(table_of([1.5, 2] * 10, dob=cells), "dob") == list(range(1918, 1938))
    with pytest.raises(InputError, match="four digits"):
        table_of(cells, ReadOptions(latest_year=6))
