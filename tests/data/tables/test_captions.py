"""Labels and units: where they come from, and that the user's own replace them."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pmit_core import InputError, ReadOptions, Recipe, read_table
from pmit_core.data.tables import table_from_frame
from pmit_core.data.tables.captions import Caption
from pmit_core.data.tables.checks import codes_for_categories

FRAME = pd.DataFrame({"wt": [61.5, 70.2, 80.1, 66.0], "arm": ["b", "a", "c", "a"]})


@pytest.mark.parametrize(
    ("header", "label", "unit"),
    [
        ("weight (kg)", "weight", "kg"),
        ("BMI [kg/m²]", "BMI", "kg/m²"),
        ("glucose_(mg/dL)", "glucose", "mg/dL"),
        ("age (in years)", "age", "years"),
        ("fat (%)", "fat", "%"),
        ("pain (baseline)", "pain (baseline)", ""),
        ("sex (m/f)", "sex (m/f)", ""),
        ("smoker (y/n)", "smoker (y/n)", ""),
        ("log(y)", "log(y)", ""),
        ("sqrt(d)", "sqrt(d)", ""),
        ("(kg)", "(kg)", ""),
    ],
)
def test_only_a_known_unit_in_brackets_is_one(header, label, unit):
    assert table_from_frame(FRAME.rename(columns={"wt": header})).caption(header) == Caption(label, unit)


def test_a_row_of_units_and_units_in_cells():
    rows = "".join(f"{n}.5,{n + 2}.1,{n * 3}.2\n" for n in range(8))
    table = read_table(f"mass,length,score\n(kg),cm,-\n{rows}".encode())
    assert [table.caption(name).unit for name in table.kinds] == ["kg", "cm", ""]
    table = read_table(b"dose,y\n1.5 mg,1\n2 mg,2\n4 mg,5\n", ReadOptions(column_types={"dose": "number"}))
    assert table.caption("dose") == Caption("dose", "mg")


@pytest.mark.parametrize("writer", ["sav", "dta", "xport"])
def test_labels_of_spss_stata_and_sas(writer, tmp_path):
    getattr(pyreadstat, f"write_{writer}")(FRAME, tmp_path / "file", column_labels=["Body weight (kg)", "Study arm"])
    captions = read_table(tmp_path / "file").captions(["wt", "arm"])
    assert captions == {"wt": Caption("Body weight", "kg"), "arm": Caption("Study arm")}


def test_columns_never_share_a_label():
    frame = pd.DataFrame({"dose (mg)": [1.0, 2.5], "dose (g)": [2.0, 1.5], "a": [1.5, 3], "b": [4, 2.5]})
    table = Recipe().describe("a", "Pain").describe("b", "Pain").apply(frame)
    assert len({caption.label for caption in table.captions(table.kinds).values()}) == 4


def test_steps_describe_and_order():
    table = Recipe().describe("wt", "Weight").describe("wt", unit="kg").order("arm", ["c", "a", "b"]).apply(FRAME)
    assert table.caption("wt").heading == "Weight (kg)" and table.fingerprint == table_from_frame(FRAME).fingerprint
    assert list(table.frame["arm"].cat.categories) == ["c", "a", "b"] and table.frame["arm"].tolist() == list("baca")
    with pytest.raises(InputError, match="each level"):
        Recipe().order("arm", ["a", "b"]).apply(FRAME)
    with pytest.raises(InputError, match="no unit"):
        Recipe().describe("arm", unit="kg").apply(FRAME)


def test_amounts():
    assert [Caption("", unit).amount("−12") for unit in ("kg", "%", "$", "")] == ["−12 kg", "−12%", "−$12", "−12"]
    assert [Caption("", unit).one_unit for unit in ("years", "ms", "$", "")] == ["year", "ms", "$1", "unit"]


def test_pid_is_a_patient_only_where_it_has_many_values():
    rng = np.random.default_rng(0)
    assert table_from_frame(pd.DataFrame({"pid": rng.permutation(900)[:60]})).kinds == {"pid": "identifier"}
    assert table_from_frame(pd.DataFrame({"PID": rng.integers(7, size=60)})).kinds == {"PID": "number"}


def test_a_count_of_hospital_stays_is_not_taken_for_codes():
    rng = np.random.default_rng(0)
    stays, codes = rng.geometric(0.6, 500) - 1, rng.integers(1, 6, 500)
    found = [
        list(codes_for_categories(table_from_frame(pd.DataFrame({"hospital": one})), ["hospital"]))
        for one in (stays, codes)
    ]
    assert list(map(len, found)) == [0, 1]
