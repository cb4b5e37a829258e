import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pmit_core.inference.multiplicity import supported_windows


def bands(*spans):
    return np.array([(start <= np.arange(12)) & (np.arange(12) < stop) for start, stop in spans])


def test_a_band_gives_way_to_a_smaller_one_inside_it_however_much_it_adds():
    masks = bands((0, 8), (2, 4), (8, 12))
    assert supported_windows(masks, [True, True, True], [0.9, 0.1, 0.1]) == [1, 2]
    assert supported_windows(masks, [True, False, False], [0.9, 0.1, 0.1]) == [0]
    assert supported_windows(masks, [False] * 3, [0.9, 0.1, 0.1]) == []


def test_a_band_between_two_findings_is_not_a_third():
    assert supported_windows(bands((0, 4), (3, 7), (6, 10)), [True] * 3, [0.3, 0.1, 0.4]) == [2, 0]


@given(st.integers(0, 1000), st.sampled_from([(12,), (4, 3), (2, 3, 2)]))
def test_lit_windows_have_evidence_lie_apart_and_touch_every_finding(seed, shape):
    rng = np.random.default_rng(seed)
    masks, found = rng.random((9, *shape)) < 0.25, rng.random(9) < 0.7
    lit = supported_windows(masks, found, rng.random(9))
    cover = masks[lit].sum(axis=0)
    assert found[lit].all()
    assert cover.max() <= 1
    assert all(cover[mask].any() for mask in masks[found] if mask.any())
