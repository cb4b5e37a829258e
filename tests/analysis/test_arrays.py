"""Arrays of numbers become a design without the table reader, and give what the same columns give in a table."""

import numpy as np
import pandas as pd
import pytest

from pmit_core import InputError, pmit
from pmit_core.analysis.planning import arrays

RNG = np.random.default_rng(0)
Y, W, Z = RNG.standard_normal(80), RNG.standard_normal((80, 2)), RNG.standard_normal((80, 3))
COUNTER = np.arange(80)
NUMBERS = {
    "floats": {},
    "lists and whole numbers": {"y": Y.tolist(), "w": W.round().astype(int), "z": Z.astype(np.float32)},
    "true and false": {"y": Y > 0, "w": W > 0},
    "a counter and a constant": {"z": np.column_stack([Z, COUNTER // 4, np.ones(80)])},
    "missing values": {"y": np.where(COUNTER % 9, Y, np.nan), "z": np.where(Z > 2, np.nan, Z)},
    "a missing-value code": {"z": np.where(Z > 1.5, -999, Z)},
    "clusters with any labels": {"clusters": [f"litter {number % 20}" for number in COUNTER]},
    "weights": {"weights": 1 + COUNTER % 3},
    "events": {"y": np.exp(Y), "event": COUNTER % 4 > 0},
    "time": {"y": Y.cumsum(), "time": COUNTER},
    "unnamed series": {"y": pd.Series(Y), "w": pd.DataFrame(W)},
}


def outcome(arguments):
    test = pmit(**{"y": Y, "w": W, "z": Z} | arguments, learner="linear", splits=1, n_jobs=1)
    return test.pvalue, test.pvalue_pmit, [warning.code for warning in test.warnings]


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_need_no_reader_and_give_the_same_as_with_it(name, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(arrays, "table_from_frame")
        direct = outcome(NUMBERS[name])
    monkeypatch.setattr(arrays, "_is_plain", lambda frame: False)
    assert direct == outcome(NUMBERS[name])


def test_whole_numbers_that_spell_months_are_still_read_as_dates():
    months = 2000_01 + COUNTER // 12 * 100 + COUNTER % 12
    assert "season" in pmit(Y, W, time=months, learner="linear", splits=1, n_jobs=1).notes[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"w": np.where(COUNTER == 4, np.inf, Y[::-1])}, '"w" has an infinite value in data row 5'),
        ({"z": np.full(80, np.nan)}, '"z" has no value in any row'),
        ({"w": np.ones(80)}, '"w" is constant'),
        ({"y": np.ones(80, dtype=bool)}, '"y" is constant'),
        ({"y": Y[:0], "w": W[:0], "z": None}, "empty"),
    ],
)
def test_numbers_that_cannot_be_used(arguments, message):
    with pytest.raises(InputError, match=message):
        outcome(arguments)
