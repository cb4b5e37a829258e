"""The machinery of a simulation study."""

import zlib

import pytest

from pmit_core import Settings, pgmc, pmit
from pmit_core.arrays import draw_seed, random_stream
from pmit_core.runtime.runner import Runner
from pmit_core.simulation.designs import DESIGNS, effect_for, true_pgmc
from pmit_core.simulation.replication import Cell, Mean, replicate, simulate
from pmit_core.simulation.studies import search_rows


@pytest.mark.parametrize("design", ["one variable", "repeated measures"])
def test_a_replication_gives_what_the_public_functions_give_on_its_data(design):
    cell, rng = Cell(design, 90), random_stream(7, zlib.crc32(design.encode()), 90, 3)
    draw = DESIGNS[design].draw(90, rng)
    data, options = (draw.response(), draw.w, draw.z), {"clusters": draw.clusters, "seed": draw_seed(rng), "n_jobs": 1}
    pvalue, effect = pmit(*data, **options).pvalue, pgmc(*data, **options)
    for factor, verdict in ((1.0001, 1), (0.9999, 0)):
        assert replicate(cell, "tests", Settings(seed=7, alpha=factor * pvalue), 3)["verdict"] == verdict
    outcomes = replicate(cell, "pGMC", Settings(seed=7), 3)
    assert [outcomes["estimate"], outcomes["length"]] == pytest.approx(
        [effect.estimate, effect.high - effect.low], abs=1e-4
    )
    assert outcomes["coverage"] == (effect.low <= true_pgmc(design) <= effect.high)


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
