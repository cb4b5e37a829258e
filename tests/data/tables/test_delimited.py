import bz2
import gzip
import lzma
import pickle
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest

from pmit_core.data.tables import AmbiguousFile, ReadOptions, read_table
from pmit_core.errors import InputError


def read(text, **options):
    return read_table(text.encode(), ReadOptions(**options))


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(text, change):
    return "".join(change(number, line) + "\n" for number, line in enumerate(text.splitlines()))


def below_header(text, line):
    return text.replace("group\n", f"group\n{line}\n")


VARIANTS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "cp1252": lambda t: t.encode("cp1252"),
    "stray byte": lambda t: t.encode().replace("ü".encode(), b"\xfc", 1),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "bars": lambda t: t.replace(",", "|"),
    "decimal comma": european,
    "quoted decimal comma": lambda t: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', t),
    "sep line": lambda t: "sep=;\n" + european(t),
    "thousands commas": lambda t: t.replace("1234567.5", '"1,234,567.5"').replace("2500", '"2,500"'),
    "thousands points": lambda t: european(t).replace("1234567", "1.234.567").replace("2500", "2.500"),
    "thousands spaces": lambda t: european(t).replace("1234567", "1\u00a0234\u00a0567"),
    "percent": lambda t: t.replace("61.5", "61.5%").replace(",72,", ",72 %,"),
    "currency": lambda t: t.replace("987", "$987"),
    "typographic minus": lambda t: t.replace("-", "−"),
    "accounting minus": lambda t: t.replace("-7.25", "(7.25)"),
    "padding": lambda t: t.replace(",", " ,  "),
    "quotes after spaces": lambda t: each_line(t, lambda _, line: '"' + line.replace(",", '", "') + '"'),
    "title": lambda t: "Trial 7, spring\n\n" + t,
    "padded title": lambda t: "Trial 7;;;\n;;;\n" + european(t),
    "export details": lambda t: "Exported,2024-01-31\nRows,7\n" + t,
    "comments": lambda t: "# one, two, three, four, five\n" + t,
    "group names": lambda t: "Place,Measures,Measures,Design\n" + t,
    "units": lambda t: below_header(t, ",kg,EUR,"),
    "empty rows": lambda t: below_header(t, ",,,\n\n   ") + ",,,\n\n",
    "empty columns": lambda t: each_line(t, lambda _, line: f",{line},,"),
    "total": lambda t: t + "Total,262,1291865.95,\n",
    "footnote": lambda t: t + "\nSource: the registry",
    "R write.csv": lambda t: each_line(t, lambda n, line: f'"{n or ""}",{line}'),
    "R write.table": lambda t: each_line(t, lambda n, line: f'"{n}",{line}' if n else line),
    "spellings of missing": lambda t: t.replace(",,", ",#N/A,").replace(",\n", ",n/a\n"),
    "dash for missing": lambda t: t.replace(",,", ", - ,"),
    "last empty cell left off": lambda t: t.replace(",\n", "\n"),
    "level case and spaces": lambda t: t.replace("treated", " Treated ", 1),
}


def test_clean_file(clean, clean_frame):
    assert clean.kinds == {"city": "category", "weight": "number", "income": "number", "group": "category"}
    pd.testing.assert_frame_equal(clean.frame, clean_frame.astype({"city": "category", "group": "category"}))
    assert clean.options == ReadOptions(separator=",", decimal=".", encoding="utf-8", header_row=1)
    assert (clean.format, clean.notes, clean.problems) == ("text", (), {})


@pytest.mark.parametrize("variant", VARIANTS)
def test_untidy_file_equals_clean_file(variant, clean, clean_text):
    data = VARIANTS[variant](clean_text)
    data = data.encode() if isinstance(data, str) else data
    table = read_table(data)
    pd.testing.assert_frame_equal(table.frame[table.usable()], clean.frame)
    assert table.fingerprint == clean.fingerprint
    again = read_table(data, table.options)
    assert (again.fingerprint, again.options) == (table.fingerprint, table.options)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва", "Новосибирск", "контрольная группа"]),
        ("cp932", ["東京都の病院", "大阪の学校です", "コントロール"]),
        ("cp1250", ["Łódź", "Kraków i Białystok", "Częstochowa"]),
        ("cp1252", ["São Paulo", "5 µg", "Besançon"]),
    ],
)
def test_code_page_is_guessed_with_a_note(encoding, words):
    table = read_table(("place,y\n" + "".join(f"{word},1.5\n" for word in words * 2)).encode(encoding))
    assert table.frame["place"].tolist() == words * 2
    assert any("was assumed" in note for note in table.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n1.234,2.345\n3.456,4.567\n", [1.234, 3.456]),
        ("a\tb\n1.234\t2.345\n3.456\t4.567\n", [1.234, 3.456]),
        ("a;b\n1,234;2,345\n3,456;4,567\n", [1.234, 3.456]),
        ("a;b\n1.234;2,5\n3.456;4\n", [1234, 3456]),
        ("a;b\n1.234;2.5\n3.456;4\n", [1.234, 3.456]),
        ('a,b\n"1,234",2\n987,4\n', [1234, 987]),
        ("a\n1,5\n2,25\n", [1.5, 2.25]),
        ("  a    b\n1.5   10\n2.25   7\n", [1.5, 2.25]),
        ("a;b\n" + "1;2\n" * 300 + "1,5;2\n", [1] * 300 + [1.5]),
    ],
)
def test_the_file_settles_separator_and_decimal_mark(text, expected):
    assert read(text).frame["a"].tolist() == expected


def test_ambiguous_decimal_mark_offers_choices():
    text = "a;b\n1.234;2\n3.456;5\n"
    with pytest.raises(AmbiguousFile, match=r'"1\.234" \(row 2\)') as caught:
        read(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, error.choices) == ("decimal", (".", ","))
    assert [read(text, decimal=mark).frame["a"][0] for mark in error.choices] == [1.234, 1234]


def test_ambiguous_header_offers_choices():
    text = "A1,1.5,7\nA2,2.5,3\nA3,0.5,4\n"
    with pytest.raises(AmbiguousFile) as caught:
        read(text)
    assert caught.value.option == "header_row"
    assert [len(read(text, header_row=row).frame) for row in caught.value.choices] == [2, 3]


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        ("1.5,7\n2.5,3\n0.5,4\n", ["column 1", "column 2"], 3),
        ("country,2001,2002,2003\nPeru,1,5,2\nChad,4,2,2\n", ["country", "2001", "2002", "2003"], 2),
        ("y,400.5,402.1\n1,2,3\n4,5,6\n", ["y", "400.5", "402.1"], 2),
        ("g,y\na,n.d.\nb,2\na,3\nb,4\n", ["g", "y"], 4),
        ("Name:,Ann\nSite:,Lima\n\nx,y\n1,5\n4,2\n3,3\n7,1\n", ["x", "y"], 4),
        ("a,a,a (2),,b\n1,2,3,4,5\n6,5,4,3,2\n", ["a", "a (3)", "a (2)", "column 4", "b"], 2),
        ('"weight\n(kg)",y\n1,2\n5,3\n', ["weight (kg)", "y"], 2),
        ("# x y\n1.5 2\n3 4\n", ["x", "y"], 2),
        ("Site,Lima\nm,s,g\n1.5,2,1\n3,4,4\n5,1,2\n", ["m", "s", "g"], 3),
        ("400.5,402.5,404.5\n1,5,2\n4,2,2\n", ["400.5", "402.5", "404.5"], 2),
        ("city\nNew York\nLos Angeles\nNew York\nLima\n", ["city"], 4),
        ("name,y\nAnn,1\nBob,5\nMax,2\n", ["name", "y"], 3),
        ("a,b\nyes,no\nno,no\nyes,yes\n", ["a", "b"], 3),
        ("Survey of 2024\n\na,b,c\nyes,no,no\nno,no,yes\nyes,yes,no\n", ["a", "b", "c"], 3),
    ],
)
def test_header_and_extent(text, names, rows):
    frame = read(text).frame
    assert (list(frame), len(frame)) == (names, rows)


def test_mixed_column_names_cells_by_their_row_in_the_file():
    text = "Title\n\nx,y\n" + "1.5,2\n2.5,3\n" * 200 + "\n<0.01,4\nn.d.,5\n"
    table = read(text)
    assert table.kinds["x"] == "mixed"
    assert 'row 405 ("<0.01"), row 406 ("n.d.")' in table.problems["x"]
    forced = read(text, column_types={"x": "number"})
    assert forced.frame["x"].isna().tolist() == [False] * 400 + [True] * 2
    assert any("2 cells" in note for note in forced.notes)


def test_many_columns_that_fail_late_are_all_found():
    table = read("a,b,c,d,e,f\n" + "1.5,2,3,4,5,6\n2,3,4,5,6,7\n" * 150 + "<1,<1,<1,<1,<1,2\n")
    assert list(table.kinds.values()) == ["mixed"] * 5 + ["number"]


def test_column_with_the_other_decimal_mark_is_not_a_category():
    table = read("a;b;c\n" + "1.5;0.25;2,5\n2.5;0.75;3,5\n" * 3)
    assert "decimal mark" in table.problems["c"]


def test_transpose():
    table = read("gene,s1,s2,s3\narm,a,b,a\nTP53,1.5,2,3\nEGFR,4,<1,6\n", transpose=True)
    assert table.frame["gene"].tolist() == ["s1", "s2", "s3"]
    assert table.frame["TP53"].tolist() == [1.5, 2, 3]
    assert table.kinds["arm"] == "category"
    assert 'column 3 ("<1")' in table.problems["EGFR"]


def test_wide_file_is_exact_either_way_round():
    values = np.random.default_rng(0).normal(size=(4, 2500))
    frame = pd.DataFrame(values).add_prefix("g")
    assert np.array_equal(read(frame.to_csv(index=False)).frame, values)
    turned = read(frame.T.add_prefix("s").to_csv(), transpose=True)
    assert np.array_equal(turned.frame[list(frame)], values)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        ("a,b\n1,2\n3,4,5\n6,7\n", {}, "Row 3 has 3 fields"),
        ('a,b\n1,x\n2,"y\n3,z\n', {}, "row 3 is never closed"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", {}, "middle of row 4"),
        ("a,b,c\n1,2,3\n4,5,6\n7", {}, "middle of row 4"),
        ('[{"a": 1}]', {}, "JSON"),
        ("a,b\n1,2\n", {"header_row": 9}, "Row 9"),
        ("a,b\n1,2\n", {"header_row": -1}, "header row"),
        ("a,b\n1,2\n", {"separator": "ab"}, "separator"),
        ("a,b\n1,2\n", {"decimal": ";"}, "decimal mark"),
        ("a,b\n1,2\n", {"encoding": "hex"}, "unknown"),
        ("ä,b\n1,2\n", {"encoding": "ascii"}, "not valid ascii"),
        ("a,b\n1,2\n", {"column_types": {"c": "number"}}, "no such column"),
        ("a,b\n1,2\n", {"column_types": {"a": "date"}}, "number, category or identifier"),
    ],
)
def test_refusals_name_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_paths(tmp_path, clean_text):
    path = tmp_path / "trial.CSV"
    with pytest.raises(InputError, match="no file"):
        read_table(path)
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)
    path.write_bytes(clean_text.encode())
    assert (read_table(str(path)).name, read_table(path, name="mine").name) == ("trial.CSV", "mine")
