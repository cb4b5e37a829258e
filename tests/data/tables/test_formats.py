import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

from pmit_core.data.tables import ReadOptions, read_table
from pmit_core.errors import InputError


def write_xls(frame, path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("data")
    for row, cells in enumerate([list(frame), *frame.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            if pd.notna(cell):
                sheet.write(row, column, cell)
    workbook.save(path)


def write_rds(frame, path):
    text = frame.select_dtypes(exclude=["number", "category"]).astype(object)
    rdata.write_rds(path, frame.assign(**text.where(text.notna(), None)))


def write_zipped_csv(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.csv", frame.to_csv(index=False))


WRITERS = {
    "xlsx": ("Excel", lambda frame, path: frame.to_excel(path, index=False)),
    "xls": ("Excel", write_xls),
    "ods": ("OpenDocument", lambda frame, path: frame.to_excel(path, index=False, engine="odf")),
    "parquet": ("Parquet", pd.DataFrame.to_parquet),
    "sav": ("SPSS", pyreadstat.write_sav),
    "zsav": ("SPSS", lambda frame, path: pyreadstat.write_sav(frame, path, compress=True)),
    "dta": ("Stata", pyreadstat.write_dta),
    "xpt": ("SAS transport", pyreadstat.write_xport),
    "rds": ("R", write_rds),
    "zip": ("text", write_zipped_csv),
}


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False, header=False)
    return stream.getvalue()


@pytest.mark.parametrize("extension", WRITERS)
def test_every_format_equals_the_csv_and_is_refused_when_cut(extension, clean, clean_frame, tmp_path):
    format, write = WRITERS[extension]
    path = tmp_path / f"data.{extension}"
    write(clean_frame, path)
    data = path.read_bytes()
    table = read_table(data)
    pd.testing.assert_frame_equal(table.frame, clean.frame)
    assert (table.format, table.fingerprint) == (format, clean.fingerprint)
    assert read_table(path, table.options).fingerprint == clean.fingerprint
    for size in (len(data) // 3, len(data) * 9 // 10 - 1):
        with pytest.raises(InputError, match="cut short"):
            read_table(data[:size])


def test_choice_of_sheet():
    data = workbook(Cover=[["Trial 7"]], One=[["a", "b"], [1, 2], [5, 3]], Two=[["c", "d"], [7, 8], [3, 1]])
    table = read_table(data)
    assert (table.options.sheet, table.sheets) == ("One", ("Cover", "One", "Two"))
    assert read_table(data, ReadOptions(sheet="Two")).frame["c"].tolist() == [7, 3]
    with pytest.raises(InputError, match='"Cover", "One", "Two"'):
        read_table(data, ReadOptions(sheet="Three"))


def test_untidy_sheet():
    day = datetime.date(2024, 1, 31)
    rows = [
        [None] * 4,
        [None, "Trial 7", None, None],
        [None, "mass", "lead", "seen"],
        [None, 1.234, 0.5, day],
        [None, "2,5", "<0,1", day],
        [None, 0.1, 0.75, day.replace(day=30)],
        [None, "Total", 1.25, None],
    ]
    table = read_table(workbook(Data=rows))
    assert table.options.header_row == 3
    assert table.frame["mass"].tolist() == [1.234, 2.5, 0.1]
    assert table.frame["seen"].tolist() == ["2024-01-31", "2024-01-31", "2024-01-30"]
    assert 'row 5 ("<0,1")' in table.problems["lead"]


def test_spss_labels_and_missing_codes(tmp_path):
    path = tmp_path / "survey.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"sex": [1, 2, 9, 1], "pain": [1, 3, 5, 99]}),
        path,
        variable_value_labels={"sex": {1: "male", 2: "female", 9: "refused"}, "pain": {1: "none", 5: "worst"}},
        missing_ranges={"sex": [9], "pain": [{"lo": 90, "hi": 99}]},
    )
    expected = pd.DataFrame({"sex": pd.Categorical(["male", "female", None, "male"]), "pain": [1, 3, 5, np.nan]})
    pd.testing.assert_frame_equal(read_table(path).frame, expected)
    codes = read_table(path, ReadOptions(column_types={"sex": "number"})).frame["sex"]
    np.testing.assert_array_equal(codes, [1, 2, np.nan, 1])


def test_stata_labels_and_missing_codes(tmp_path):
    path = tmp_path / "survey.dta"
    pyreadstat.write_dta(
        pd.DataFrame({"arm": [0, 1, 0], "score": [2.5, "a", 4.0]}),
        path,
        variable_value_labels={"arm": {0: "placebo", 1: "drug"}},
        missing_user_values={"score": ["a"]},
    )
    expected = pd.DataFrame({"arm": pd.Categorical(["placebo", "drug", "placebo"]), "score": [2.5, np.nan, 4]})
    pd.testing.assert_frame_equal(read_table(path).frame, expected)


def test_r_factors_and_row_names(tmp_path):
    frame = pd.DataFrame({"dose": pd.Categorical(["10", "20", "10"]), "n": pd.array([4, None, 2], dtype="Int32")})
    rdata.write_rds(tmp_path / "a.rds", frame.set_axis(pd.Index(["x", "y", "z"], dtype=object)))
    table = read_table(tmp_path / "a.rds")
    assert table.kinds == {"column 1": "identifier", "dose": "category", "n": "number"}
    np.testing.assert_array_equal(table.frame["n"], [4, np.nan, 2])


def r_text(*items):
    """An .rds file in R's ASCII form, which can hold what rdata does not write."""
    return ("A\n2\n262912\n131840\n" + " ".join(items).replace(" ", "\n") + "\n").encode()


def r_strings(*texts):
    return f"16 {len(texts)} " + " ".join(f"262153 {len(text)} {text}" for text in texts)


def r_attributes(**values):
    return " ".join(f"1026 1 262153 {len(name)} {name} {value}" for name, value in values.items()) + " 254"


def test_r_dates_labels_and_repeated_names():
    dates = "782 3 19753 19754 19753 " + r_attributes(**{"class": r_strings("Date")})
    labels = "526 2 1 2 " + r_attributes(names=r_strings("low", "high"))
    labelled = "526 3 1 2 9 " + r_attributes(labels=labels, na_values="14 1 9")
    attributes = r_attributes(names=r_strings("a", "a"), **{"class": r_strings("data.frame")})
    table = read_table(r_text("787 2", dates, labelled, attributes))
    assert table.frame["a"].tolist() == ["2024-01-31", "2024-02-01", "2024-01-31"]
    assert table.frame["a (2)"].tolist()[:2] == ["low", "high"]
    assert table.frame["a (2)"].isna().tolist() == [False, False, True]


def test_r_times_are_shown_in_their_zone():
    local, utc = (
        "782 2 1577833200 1593554400 " + r_attributes(tzone=r_strings(zone), **{"class": r_strings("POSIXct")})
        for zone in ("Europe/Berlin", "UTC")
    )
    attributes = r_attributes(names=r_strings("a", "b"), **{"class": r_strings("data.frame")})
    assert read_table(r_text("787 2", local, utc, attributes)).frame.to_dict("list") == {
        "a": ["2020-01-01 00:00:00+01:00", "2020-07-01 00:00:00+02:00"],
        "b": ["2019-12-31 23:00:00+00:00", "2020-06-30 22:00:00+00:00"],
    }


def test_r_matrix_and_other_objects():
    names = "19 2 254 " + r_strings("a", "b")
    table = read_table(r_text("526 4 1.5 2 7 4", r_attributes(dim="13 2 2 2", dimnames=names)))
    assert table.frame.to_dict("list") == {"a": [1.5, 2], "b": [7, 4]}
    with pytest.raises(InputError, match="no data frame"):
        read_table(r_text("14 2 1 2"))


def test_parquet_index_categories_and_lists():
    frame = pd.DataFrame({"arm": pd.Categorical(["1", "2", "1"]), "tags": [[1], [], [2]], "y": [1.5, 2, 0]})
    table = read_table(frame.set_axis(["p", "q", "r"]).to_parquet())
    assert table.kinds == {"column 1": "identifier", "arm": "category", "y": "number"}
    assert any('"tags"' in note for note in table.notes)
