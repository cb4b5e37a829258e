"""The guard on the statistics: a small seeded study that fails if size, power or coverage breaks."""

import pytest

from pmit_core import Settings
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import effect_for, true_pgmc
from pmit_core.simulation.replication import Cell, Mean, simulate
from pmit_core.simulation.studies import search_rows


def rate(design, rows, outcome, replications, procedure="tests"):
    cell = Cell(design, rows)
    return simulate([cell], [procedure], Settings(seed=7), replications, Runner())[cell][outcome].value


def test_size():
    nulls = (("A2 dense, W shuffled", 100), ("dense proxy", 150), ("repeated measures", 150))
    rates = [rate(design, rows, "verdict", 70) for design, rows in nulls]
    assert 0 < sum(rates) / 3 <= 0.075


@pytest.mark.parametrize(("design", "rows"), [("A1 dense", 100), ("A2 dense", 200)])
def test_power(design, rows):
    assert rate(design, rows, "verdict", 12) >= 0.9


def test_coverage():
    assert rate("B2", 200, "coverage", 40, "pGMC") >= 0.85


def test_true_values():
    assert true_pgmc("B1") == pytest.approx(0.647, abs=0.002)
    assert true_pgmc("B2") == pytest.approx(0.440, abs=0.002)
    assert true_pgmc("A1 null") == 0
    assert true_pgmc("threshold", effect_for("threshold", 0.05)) == pytest.approx(0.05)


def test_more_replications_reuse_the_first(cache_folder):
    cells = [Cell("one variable", 40)]
    simulate(cells, ["vim"], Settings(), 3, Runner(1))
    resumed = simulate(cells, ["vim"], Settings(), 5, runner := Runner(1))
    assert (runner.progress.computed, resumed[cells[0]]["vim"].replications) == (2, 5)


def test_monte_carlo_error():
    assert Mean.of([1] * 20 + [0] * 80) == Mean(0.2, pytest.approx(0.04), 100)


def test_search_for_rows_interpolates_or_gives_up():
    assert search_rows(lambda rows: Mean(rows / 500, 0, 1), 0.79, 100)[0] == 400
    assert search_rows(lambda rows: Mean(0.1, 0, 1), 0.8, 100)[0] is None
