import numpy as np
import pandas as pd
import pytest

from pmit_core import ReadOptions, read_table
from pmit_core.data.tables.checks import check_table

MEASURES = ["cost", "hours"]


def study(sizes=(5, 3, 8, 1, 6, 4), decimals=1):
    rng, rows = np.random.default_rng(3), sum(sizes)
    wards = np.repeat([f"Ward {number}x" for number in range(len(sizes))], sizes)
    measures = {name: rng.gamma(4, 30, rows).round(decimals) for name in MEASURES}
    return pd.DataFrame({"ward": wards, **measures})


def with_summaries(frame, labels, above=False, decimals=2):
    parts = []
    for ward, block in frame.groupby("ward", sort=False):
        rows = block[frame.columns[1:]].agg(list(labels)).round(decimals)
        rows = rows.assign(ward=[label.format(ward) for label in labels.values()])[frame.columns]
        parts += [rows, block] if above else [block, rows]
    return pd.concat(parts)


def read(frame, options=None):
    return read_table(frame.to_csv(index=False).encode(), options)


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        *({"sum": label} for label in ("{} Ergebnis", "Итого", "{}集計", "", "{}")),
        *({"mean": label} for label in ("Keskiarvo {}", "")),
        {"mean": "Moyenne", "std": "Écart type", "count": "Effectif"},
        {"count": "n", "mean": "Media", "max": "Máx"},
        {"sum": "{} Total", "mean": "{} Average"},
    ],
)
def test_summaries_of_blocks_are_skipped(labels, above):
    clean = study()
    assert read(with_summaries(clean, labels, above)).fingerprint == read(clean).fingerprint


@pytest.mark.parametrize("columns", [["ward", "cost"], ["ward", *MEASURES]])
def test_sums_of_unrounded_values_with_a_grand_total(columns):
    exact = study(decimals=6)[columns]
    total = exact[columns[1:]].sum().to_frame().T.assign(ward="Celkem")
    untidy = pd.concat([with_summaries(exact, {"sum": "Mezisoučet"}, decimals=6), total])
    assert read(untidy.round(1)).fingerprint == read(exact.round(1)).fingerprint


def test_nested_sums_and_one_that_is_out_of_date():
    clean = study((4, 5, 6) * 4)
    halves = [clean[:15], clean[15:30], clean[30:45], clean[45:]]
    outer = [half[MEASURES].sum().to_frame().T.round(1).assign(ward="Hospital") for half in halves]
    parts = [
        part
        for pair in zip((with_summaries(half, {"sum": "Sub"}) for half in halves), outer, strict=True)
        for part in pair
    ]
    untidy = pd.concat(parts, ignore_index=True)
    untidy.loc[4, "cost"] += 50
    assert read(untidy).fingerprint == read(clean).fingerprint


@pytest.mark.parametrize("label", ["{} yhteensä", "Somme {}"])
def test_sums_that_sorting_has_moved_are_found_by_their_names(label):
    clean = study((5, 3, 8, 6, 4))
    untidy = with_summaries(clean, {"sum": label})
    assert read(untidy.sort_values("cost")).fingerprint == read(clean.sort_values("cost")).fingerprint


def test_a_total_that_cannot_be_proved_is_pointed_out():
    frame = study()
    frame.loc[9] = "Subtotal", 2000, 3000
    [doubt] = check_table(read(frame))
    assert (doubt.code, '"Subtotal"' in doubt.finding) == ("misread", True)
    frame.loc[9] = "Total hip", 100, 120
    assert check_table(read(frame)) == []


def test_a_long_table_and_the_way_back():
    clean = study((7, 12) * 250)
    untidy = with_summaries(clean, {"sum": "Totaal"})
    table = read(untidy)
    assert table.fingerprint == read(clean).fingerprint
    [remedy] = table.notices[0].remedies
    assert len(read(untidy, ReadOptions(**dict(remedy.reading))).frame) == len(untidy)


def test_spells_that_are_written_twice_keep_their_rows():
    ends = np.random.default_rng(0).integers(30, 900, (60, 3)).cumsum(axis=1)
    starts = np.column_stack([np.zeros(60), ends[:, :2]])
    frame = pd.DataFrame({"start": starts.ravel().repeat(2), "stop": ends.ravel().repeat(2)})
    assert len(read(frame).frame) == len(read(frame[::2]).frame) * 2 == 360


@pytest.mark.parametrize("seed", range(10))
def test_designs_and_sparse_counts_keep_their_rows(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "level": ["low", "mid", "high"] * 60,
            "dose": [1, 2, 3] * 60,
            "day": np.arange(180) % 7 * 10,
            "count": rng.poisson(0.4, 180),
            "y": rng.normal(size=180).round(seed % 3),
        }
    )
    for columns in (frame.columns, ["level", "dose"], ["level", "count"], ["day", "y"]):
        assert len(read(frame[columns]).frame) == 180
