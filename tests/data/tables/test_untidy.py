"""Ordinary untidiness that would otherwise give a wrong answer without a word."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from pmit_core import InputError, Question, ReadOptions, analyse, pmit, read_table
from pmit_core.data.tables import read as reading
from pmit_core.data.tables.missing_codes import suspected_codes


def csv(frame):
    return frame.to_csv(index=False).encode()


def workbook(rows, merges=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_cells_merged_downwards_fill_their_rows_but_an_empty_one_stays_empty():
    rows = [("dose", "y"), (5, 1.5), (None, 2.5), (None, 3.5), (7, 4.5), (None, 5.5), (None, 6.5)]
    table = read_table(workbook(rows, ["A2:A4", "A5:A6"]))
    assert table.frame["dose"].fillna(0).tolist() == [5, 5, 5, 7, 7, 0]


def test_labels_that_head_blocks_are_filled_down_but_occasional_remarks_are_not():
    frame = pd.DataFrame({"site": "", "remark": "", "y": np.sin(np.arange(30))})
    frame.loc[[0, 10, 20], "site"], frame.loc[[0, 2, 25], "remark"] = ["c", "a", "b"], ["late", "wet", "redone"]
    table = read_table(csv(frame))
    assert table.frame["site"].tolist() == list("c" * 10 + "a" * 10 + "b" * 10)
    assert table.frame["remark"].count() == 3


@pytest.mark.parametrize("label", ["", "Yhteensä"])
@pytest.mark.parametrize(
    ("above", "below"), [([], ["sum"]), (["sum"], []), ([], ["mean", "std", "min", "max"]), (["mean"], ["sum"])]
)
def test_summary_rows_give_themselves_away(frame, label, above, below):
    def summaries(names):
        return [frame.iloc[:, :4].agg(names).round(3).assign(site=label)] if names else []

    untidy = pd.concat([*summaries(above), frame, *summaries(below)])
    assert read_table(csv(untidy)).fingerprint == read_table(csv(frame)).fingerprint


def test_a_summary_may_mix_sums_and_means_and_be_numbered_like_the_rest(frame):
    numbers = frame.iloc[:, :4] + 10
    summary = numbers.sum().to_frame().T.assign(age=numbers["age"].mean()).round(2)
    assert len(read_table(csv(pd.concat([numbers, summary]).assign(number=range(151)))).frame) == 150


@given(st.integers(0, 999), st.integers(1, 30), st.sampled_from([(1, 6), (0, 2), (20, 70)]))
def test_a_row_of_data_at_the_rounded_mean_is_kept(seed, width, limits):
    values = np.random.default_rng(seed).integers(*limits, (200, min(width, 2) if limits[1] > 9 else width))
    values[-1] = values[:-1].mean(axis=0).round()
    assert len(read_table(csv(pd.DataFrame(values).add_prefix("q"))).frame) == 200


@pytest.mark.parametrize(("column", "codes"), [("dose", [999]), ("growth", [999]), ("age", [-99, -98]), ("age", [-9])])
def test_a_suspected_code_warns_by_every_route_until_it_is_declared(frame, column, codes):
    clean = frame.assign(**{column: frame[column].mask(frame.index % 15 == 3)})
    coded = clean.copy()
    coded.loc[coded[column].isna(), column] = np.resize(codes, 10)
    [from_file] = analyse(read_table(csv(coded)), Question("growth", "dose", "age"), n_jobs=1).results
    for result in (from_file, pmit(coded["growth"], coded["dose"], coded["age"], n_jobs=1)):
        [message] = [warning.message for warning in result.warnings if warning.code == "missing_code"]
        assert f'"{column}" is {codes[0]}' in message
    declared = read_table(csv(coded), ReadOptions(missing_codes={column: codes}))
    assert declared.fingerprint == read_table(csv(clean)).fingerprint


@pytest.mark.parametrize("values", [[62, 70, 85, 91, 99, 99], [0, 1, 1, 2, 3, 5, 6, 9], [-1, 0, 1, 1, -1, 0]])
def test_values_that_merely_equal_a_code_are_not_suspected(values):
    assert suspected_codes(["x"], np.array([values], dtype=float)) is None


def test_a_word_can_be_declared_missing_and_na_a_level():
    content = b"region,dose\nNA,1.5\nEU,refused\nAPAC,2.5\nNA,3\nEU,4\n"
    assert '"NA" counted as missing' in " ".join(read_table(content).notes)
    table = read_table(content, ReadOptions(missing_codes={"region": (), "dose": "Refused"}))
    assert table.frame["region"].tolist() == ["NA", "EU", "APAC", "NA", "EU"]
    assert (table.kinds["dose"], table.frame["dose"].count()) == ("number", 4)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("key,Q1,Q2\nKey,Your age,Your score\n{k0},{k1},{k2}", ["key", "Q1", "Q2"]),
        ("key,About you,\n,Age,Hours", ["key", "Age", "Hours"]),
    ],
)
def test_headers_of_several_rows(header, names):
    table = read_table((header + "".join(f"\nR{n},{20 + n},{n % 3}.5" for n in range(12))).encode())
    assert (list(table.kinds), table.usable(), len(table.frame)) == (names, names[1:], 12)


def test_names_that_repeat_under_two_headings_keep_them():
    rows = [
        ("key", "Before", None, "After", None),
        (None, "a", "b", "a", "b"),
        *[(f"R{n}", n, 2.5, n, n) for n in range(9)],
    ]
    assert list(read_table(workbook(rows)).kinds) == ["key", "Before a", "Before b", "After a", "After b"]


def test_the_accounting_format():
    table = read_table(b'n,profit\n4, $ -   \n2," $ (1,330.50)"\n7,$(20.00)\n1, $ 15.25 \n')
    assert table.frame["profit"].tolist() == [0, -1330.5, -20, 15.25]


@pytest.mark.parametrize(("stored", "expected"), [(0.4, 0.61), (40, 61)])
def test_a_percentage_typed_as_text_takes_its_columns_scale(stored, expected):
    table = read_table(workbook([("share", "y"), (stored, 1), ("61%", 3), (stored, 2)]))
    assert table.frame["share"].tolist() == [stored, expected, stored]


def test_ordered_levels_are_a_response_in_their_own_order(frame, tmp_path):
    scores, labels = np.digitize(frame["growth"], [-1, 0, 1]) + 1.0, {1: "seed", 2: "sprout", 3: "flower", 4: "fruit"}
    numbers = frame.assign(growth=scores)
    words = frame.assign(growth=pd.Categorical.from_codes(scores.astype(int) - 1, list(labels.values()), ordered=True))
    details = {"variable_value_labels": {"growth": labels}, "variable_measure": {"growth": "ordinal"}}
    pyreadstat.write_sav(numbers, tmp_path / "a.sav", **details)
    rdata.write_rds(tmp_path / "a.rds", words[["growth", "age", "dose"]])
    as_numbers = read_table(tmp_path / "a.rds", ReadOptions(column_types={"growth": "number"}))
    tables = numbers, as_numbers, words, read_table(tmp_path / "a.sav"), read_table(tmp_path / "a.rds")
    analyses = [analyse(one, Question("growth", "dose", "age"), n_jobs=1) for one in tables]
    found = [one.results[0].contrasts[0].estimate for one in analyses]
    assert found == pytest.approx([found[0]] * 2 + [found[2]] * 3)
    assert all([measure.label for measure in one.about.measures] == [*labels.values()] for one in analyses[2:])


def test_an_r_workspace_offers_its_data_frames(frame, tmp_path):
    numbers = frame.iloc[:, :4]
    rdata.write_rda(tmp_path / "study.RData", {"seed": np.array([1.0]), "pilot": numbers[:20], "main": numbers})
    first, chosen = (
        read_table(tmp_path / "study.RData"),
        read_table(tmp_path / "study.RData", ReadOptions(sheet="main")),
    )
    assert (first.sheets, len(first.frame)) == (("pilot", "main"), 20)
    assert chosen.fingerprint == read_table(csv(numbers)).fingerprint


def test_spss_portable_and_one_impossible_date(frame, tmp_path):
    pyreadstat.write_por(frame.iloc[:, :3], tmp_path / "a.por")
    assert read_table(tmp_path / "a.por").frame.to_numpy() == pytest.approx(frame.iloc[:, :3].to_numpy())
    visits = pd.DataFrame({"visit": [1.39e10, 7e12, 1.391e10], "y": [1.5, 2.5, 0.5]})
    pyreadstat.write_sav(visits, tmp_path / "a.sav", variable_format={"visit": "DATETIME20"})
    table = read_table(tmp_path / "a.sav")
    assert (table.kinds["visit"], table.frame["visit"].str[:4].fillna("").tolist()) == ("date", ["2023", "", "2023"])


def test_words_between_spaces():
    assert read_table(b"site crop\neast oat\nwest rye\neast rye\nwest oat\n").frame.shape == (4, 2)


@pytest.mark.parametrize("member", ["internal.sqlite", "xdata.json"])
def test_jasp_and_jamovi_are_refused_by_name(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "{}")
        archive.writestr("index.html", "")
    with pytest.raises(InputError, match=r"JASP.*jamovi.*Export"):
        read_table(content.getvalue())


def test_a_readers_own_fault_is_not_called_damage(monkeypatch):
    monkeypatch.setattr(reading, "read_delimited", lambda data: None)
    with pytest.raises(InputError, match=r"reader failed.*TypeError.*may be sound"):
        read_table(b"a,b\n1,2\n")
