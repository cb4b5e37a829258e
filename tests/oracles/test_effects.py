"""The reported ratios, curves and sensitivity, against frozen numbers from R and from sensemakr."""

import json
from pathlib import Path

import pandas as pd
import pytest

from pmit_core import Question, Settings, analyse
from pmit_core.inference.contrasts import sensitivity

R, SENSEMAKR = (
    json.loads(Path(__file__).with_name(f"{name}.json").read_text("utf-8"))
    for name in ("effects_from_r", "from_sensemakr")
)
TABLE = pd.DataFrame(R["table"])
FITTED = 1e-3
"""Both fits stop short of exact convergence, and ours has a faint penalty."""


def result(*question, **options):
    return analyse(TABLE, Question(*question, **options), Settings(learner="linear", splits=1), n_jobs=1).results[0]


def three(figures):
    return [figures.estimate, figures.low, figures.high]


def test_odds_ratios_and_the_likelihood_ratio_test_are_glms():
    arm, site = result("ill", "arm", ("age", "site")), result("ill", "site", ("age", "arm"))
    assert [arm.regression_pvalue, site.regression_pvalue] == pytest.approx(R["logistic_pvalues"], rel=FITTED)
    assert [(one.upper, one.lower) for one in (*arm.model_ratios, *site.model_ratios)] == [
        ("2", "1"),
        ("b", "a"),
        ("c", "a"),
    ]
    for ours, theirs in zip((*arm.model_ratios, *site.model_ratios), R["odds_of_arm"] + R["odds_of_site"], strict=True):
        assert three(ours) == pytest.approx(theirs, rel=FITTED)


def test_a_clustered_odds_ratio_has_sandwichs_interval():
    [ratio] = result("ill", "arm", ("age", "site"), clusters="litter").model_ratios
    assert three(ratio) == pytest.approx(R["odds_of_arm_by_litter"][0], rel=FITTED)


def test_the_unadjusted_risk_ratio_is_that_of_modified_poisson_regression():
    [contrast] = result("ill", "arm", ("age", "site")).contrasts
    # R's interval has a normal quantile and ours a t, which is 0.4% larger here.
    assert three(contrast.unadjusted_risk_ratio) == pytest.approx(R["risk_of_arm"][0], rel=2e-3)
    # R averages a logistic model's chances, and we a partly linear one's. A tenth of the interval is 8%.
    assert contrast.risk_ratio.estimate == pytest.approx(R["standardised_risk_of_arm"], rel=0.05)


def test_hazard_ratios_and_curves_are_survivals():
    dose, site = (result("days", w, z, event="died") for w, z in (("dose", ("age", "site")), ("site", ("age", "dose"))))
    for ours, theirs in zip(
        (*dose.model_ratios, *site.model_ratios), R["hazard_of_dose"] + R["hazard_of_site"], strict=True
    ):
        assert three(ours) == pytest.approx(theirs, rel=FITTED)
    curve = site.survival_curves[2]
    assert (curve.label, curve.times[1:].tolist()) == ("c", R["curve"]["times"])
    assert curve.survival[1:] == pytest.approx(R["curve"]["survival"], abs=1e-7)
    assert [one.rows for one in dose.survival_curves] == pytest.approx([100] * 3, abs=1)


def test_the_formulas_give_sensemakrs_darfur_example():
    """Cinelli and Hazlett (2020) print a robustness value of 13.9%, and bounds of 0.9% and 12.5%."""
    darfur = SENSEMAKR["darfur"]
    bounds = sensitivity.as_strong_as(sensitivity.Benchmark("female", darfur["with_w"], darfur["with_y"]))
    assert bounds == pytest.approx(darfur["bounds"])
    assert [round(100 * share, 1) for share in (sensitivity.robustness_value(darfur["f"]), *bounds)] == [
        13.9,
        0.9,
        12.5,
    ]
    left = 1 - sensitivity.share_removed(darfur["f"], *bounds)
    assert left * darfur["estimate"] == pytest.approx(darfur["adjusted"])


def test_a_whole_analysis_of_linear_data_gives_sensemakrs_numbers():
    found, theirs = result("growth", "dose", ("age", "site")), SENSEMAKR["growth"]
    ours = found.sensitivity
    assert (ours.control, ours.control_with_w, ours.control_with_y) == (
        "age",
        pytest.approx(theirs["with_w"], rel=1e-4),
        pytest.approx(theirs["with_y"], rel=1e-4),
    )
    # Ours are those of flexible out-of-fold fits and a robust error, where sensemakr has least squares.
    assert (ours.to_zero, ours.to_doubt) == pytest.approx((theirs["to_zero"], theirs["to_doubt"]), rel=0.05)
    slope = found.contrasts[0].per_unit
    assert slope.estimate == pytest.approx(theirs["estimate"], abs=(slope.high - slope.low) / 20)
    assert ours.share_removed == pytest.approx(1 - theirs["adjusted"] / theirs["estimate"], rel=0.03)
