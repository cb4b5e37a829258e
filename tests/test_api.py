import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from pmit_core import InputError, Network, Question, Settings, analyse, pgmc, pmit
from pmit_core.data.tables import table_from_frame

QUICK = {"splits": 3, "n_jobs": 1}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("learner", ["auto", Network(width=16), RandomForestRegressor(10)])
def test_a_learner_by_name_as_an_object_or_from_scikit_learn(frame, learner):
    one, two = (pmit(frame["growth"], frame["dose"], frame["age"], learner=learner, splits=2, n_jobs=n) for n in (1, 2))
    assert one.pvalue == two.pvalue < 0.001
    assert (len(one.splits), one.xi) == (2, 0.8)


def test_an_irrelevant_column_is_not_found(frame):
    assert pmit(frame["growth"], frame["noise"], frame[["age", "dose"]], n_jobs=1).pvalue > 0.05


def test_effect_sizes_are_near_the_truth(frame):
    partial = pgmc(frame["growth"], frame["dose"], frame["age"], n_jobs=1)
    overall = pgmc(frame["growth"], frame[["age", "dose"]], n_jobs=1)
    assert partial.low < 1 / 1.25 < partial.high
    assert overall.low < 2 / 2.25 < overall.high


@pytest.mark.parametrize("learner", ["auto", "xgboost"])
def test_units_do_not_matter(frame, learner):
    y, w, z = frame["growth"], frame[["dose", "noise"]], frame["age"]
    rescaled = 1e6 * y - 3e5, w * [1e-5, 40] + 2, 1.8 * z + 32
    assert pmit(*rescaled, learner=learner, **QUICK).pvalue == pytest.approx(
        pmit(y, w, z, learner=learner, **QUICK).pvalue, rel=1e-5
    )
    before, after = (pgmc(*data, learner=learner, n_jobs=1).estimate for data in ((y, w, z), rescaled))
    assert after == pytest.approx(before, rel=1e-5)


def test_arrays_frames_and_analyse_agree_and_the_seed_matters(frame):
    y, w, z = frame["growth"], frame[["dose"]], frame[["age"]]
    pvalue = pmit(y, w, z, **QUICK).pvalue
    assert pmit(y.tolist(), w.to_numpy(), z.to_numpy()[:, 0], **QUICK).pvalue == pvalue
    [result] = analyse(frame, Question("growth", "dose", "age"), Settings(splits=3), n_jobs=1).results
    assert (result.test.pvalue, result.effect.estimate) == (pvalue, pgmc(y, w, z, n_jobs=1).estimate)
    assert pmit(y, w, z, seed=1, **QUICK).pvalue != pvalue


def test_a_category_and_a_two_level_response(frame):
    response = np.where(frame["noise"] + 2.5 * (frame["site"] == "south") > 1, "ill", "well")
    assert pmit(response, frame["site"], frame["age"], **QUICK).pvalue < 0.001


@pytest.mark.parametrize(
    ("gaps", "missing", "code", "count"),
    [
        (10, "auto", "rows_dropped", "10 of 150"),
        (70, "auto", "rows_dropped", "70 of 150"),
        (10, "fill", "values_filled", "10 missing"),
    ],
)
def test_missing_values_are_counted(frame, gaps, missing, code, count):
    frame.loc[: gaps - 1, "noise"] = np.nan
    result = pmit(frame["growth"], frame["dose"], frame[["age", "noise"]], missing=missing, **QUICK)
    assert count in next(warning.message for warning in result.warnings if warning.code == code)
    assert result.pvalue < 0.001


def test_any_labels_can_name_clusters(frame):
    numbers = np.arange(150) // 3
    mixed = pd.Series(numbers, dtype=object).astype(str).str.zfill(2).mask(numbers == 49, "pilot")
    by_number, by_mixed = (pmit(frame["growth"], frame["noise"], clusters=one, **QUICK) for one in (numbers, mixed))
    assert by_number.pvalue == by_mixed.pvalue


def test_a_copy_of_the_response_is_pointed_out(frame):
    assert "copy_of_response" in codes(
        pmit(frame["growth"], np.exp(frame["growth"]).rename("e"), frame["age"], **QUICK)
    )


def test_other_row_labels_are_paired_by_position_with_a_warning(frame):
    y, w = frame["growth"], frame["dose"]
    moved = pmit(y, w.set_axis(w.index + 5), **QUICK)
    assert (codes(moved), moved.pvalue) == (["index_mismatch"], pmit(y, w, **QUICK).pvalue)


def test_a_column_of_w_repeated_in_an_array_z_is_named(frame):
    x = frame[["age", "dose"]].to_numpy()
    assert '"w" can be worked out from "z2"' in pmit(frame["growth"], x[:, 1], x, **QUICK).warnings[0].message


def test_sparse_matrices(frame):
    y, w = frame["growth"], frame[["dose", "noise"]].clip(lower=0).to_numpy()
    assert pmit(y, csr_matrix(w), **QUICK).pvalue == pmit(y, w, **QUICK).pvalue


def test_a_pipeline_picks_columns_by_name(frame):
    steps = [("numbers", "passthrough", ["age", "dose"]), ("levels", OneHotEncoder(), ["site"])]
    pipeline = make_pipeline(ColumnTransformer(steps), Ridge())
    y = frame["growth"] + 3 * (frame["site"] == "west")
    effect = pgmc(y, frame["dose"], frame[["noise", "site", "age"]], learner=pipeline, n_jobs=1)
    assert effect.estimate == pytest.approx(
        1 - np.var(frame["growth"] - frame["age"] - frame["dose"]) / np.var(frame["growth"] - frame["age"]), abs=0.02
    )
    assert 0.6 < effect.r2_controls < 0.8  # so ĥ has the site and the age, but not the dose


def test_the_seed_reaches_a_shuffled_splitter(frame):
    search = GridSearchCV(KNeighborsRegressor(), {"n_neighbors": range(2, 12, 2)}, cv=KFold(2, shuffle=True))
    first, again = (pgmc(frame["growth"], frame["dose"], frame["age"], learner=search, n_jobs=1) for _ in range(2))
    assert first.r2_controls == again.r2_controls


@pytest.mark.parametrize("reshape", [lambda fit: fit[:1], lambda fit: np.column_stack([fit, fit]), np.mean])
def test_wrongly_shaped_predictions(frame, reshape):
    class Misshapen(Ridge):
        def predict(self, x):
            return reshape(super().predict(x))

    with pytest.raises(InputError, match="one number for each row"):
        pgmc(frame["growth"], frame["dose"], frame["age"], learner=Misshapen(), n_jobs=1)


def test_without_torch_and_xgboost_the_default_works_with_a_note_and_the_network_says_what_is_missing():
    script = """
import sys, numpy as np
from pmit_core import RunError, pmit
sys.modules["xgboost"] = None
x = np.random.default_rng(0).standard_normal((2000, 5))
y = 2 * (x[:, 0] > 0.4) + np.sin(2 * x[:, 1]) + x[:, 2] * x[:, 3] + x[:, 4] + 0.3 * np.roll(x[:, 0], 1)
result = pmit(y, x[:, 4], x[:, :4], n_jobs=1)
print(result.pvalue < 0.001, [warning.code for warning in result.warnings])
del sys.modules["xgboost"]
sys.modules["torch"] = None
try:
    pmit(y, x[:, 4], learner="dnn", n_jobs=1)
except RunError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.startswith("True ['fallback']\nThe network learners need PyTorch")


BAD = {
    '"growth" is constant': lambda f: {"y": f["growth"] * 0},
    '"y" is text with 30 values': lambda f: {"y": f["site"] + (f.index % 10).astype(str)},
    '"age" is in both w and z': lambda f: {"w": f[["age", "dose"]]},
    "W is empty": lambda f: {"w": f[[]]},
    '"dose" is constant': lambda f: {"w": f["dose"] * 0},
    "Too few rows: 12": lambda f: {"y": f["growth"][:12], "w": f["dose"][:12], "z": None},
    '"dose" has an infinite value in data row 8': lambda f: {"w": f["dose"].mask(f.index == 7, np.inf)},
    "0 test rows": lambda f: {"xi": 0.999},
    "xi must lie between 0 and 1.*got 80": lambda f: {"xi": 80},
    'fully determined by the controls \\("age", "noise"\\)': lambda f: {
        "y": f["age"] - 2 * f["noise"],
        "z": f[["age", "noise"]],
    },
    'fully determined by the controls \\("age"\\)': lambda f: {"y": (f["age"] > 0).rename("old")},
    "fully determined by the controls, so": lambda f: {"y": f["age"] * f["noise"], "z": f[["age", "noise"]]},
    "150 rows but w has 149": lambda f: {"w": f["dose"][1:]},
    "different orders": lambda f: {"w": f["dose"][::-1]},
    "one or two dimensions": lambda f: {"w": np.zeros((150, 2, 2))},
    "only 3 clusters": lambda f: {"clusters": f["site"]},
    "learner must be one of": lambda f: {"learner": "forest"},
    "is a classifier": lambda f: {"learner": LogisticRegression()},
    "splits must be a whole number": lambda f: {"splits": 0},
    "tau must be 0 or more": lambda f: {"tau": float("nan")},
    "n_jobs must be": lambda f: {"n_jobs": 0},
    "<0.01": lambda f: {"w": f["dose"].astype(str).mask(f.index == 4, "<0.01")},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(frame, message):
    with pytest.raises(InputError, match=message):
        pmit(**{"y": frame["growth"], "w": frame["dose"], "z": frame["age"], **QUICK} | BAD[message](frame))


COLUMNS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "wild": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "one event": lambda rng, n: (np.arange(n) == rng.integers(n)).astype(float),
    "counts": lambda rng, n: rng.poisson(0.5, n),
    "gappy": lambda rng, n: np.where(rng.random(n) < 0.5, np.nan, rng.random(n)),
    "levels": lambda rng, n: rng.choice(list("abc"), n, p=[0.9, 0.07, 0.03]),
    "twin": lambda rng, n: np.arange(n) % 7 * 1.0,
    "constant": lambda rng, n: np.ones(n),
}
kinds = st.sampled_from(list(COLUMNS))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.integers(20, 70), kinds, st.lists(kinds, min_size=1, max_size=4), st.lists(kinds, max_size=4), st.integers(0, 99)
)
def test_awkward_data_gives_a_result_or_a_clear_error(rows, response, tested, controls, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({f"c{n}": COLUMNS[kind](rng, rows) for n, kind in enumerate([response, *tested, *controls])})
    names = tuple(frame.columns)
    question = Question("c0", names[1 : 1 + len(tested)], names[1 + len(tested) :])
    try:
        [result] = analyse(table_from_frame(frame), question, Settings(splits=2), n_jobs=1).results
    except InputError as error:
        assert '"c' in str(error) or "Too few rows" in str(error)
    else:
        assert 0 < result.test.pvalue <= 1
        assert 0 <= result.effect.low <= result.effect.estimate <= result.effect.high <= 1


def test_the_core_loads_no_heavy_library_until_it_is_needed():
    script = "from pmit_core import *; import sys; print(sorted({'streamlit', 'torch', 'xgboost'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
