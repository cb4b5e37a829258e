"""One quantile of a number."""

from dataclasses import dataclass

from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.responses import quantile_fits
from pmit_core.responses.base import About, Kind, Measure, Outcomes, predictors


@dataclass(frozen=True)
class Quantile(Kind):
    level: float

    def about(self, name: str) -> About:
        quantile = quantile_name(self.level)
        return About(
            f"the {quantile} of {name}",
            f"the variance in whether {name} exceeds its {quantile}",
            (Measure(f"the {quantile} of {name}"),),
            quantile,
            f"{quantile.capitalize()} of {name}",
            method=f"the mean tested was that of exceeding the {quantile} as fitted from the controls, with rows "
            "weighted by their estimated density there",
        )

    def tested(self, design: Design, method: Method) -> Outcomes:
        """Without the weights, a W that only changes the spread would pick up any error in the fitted quantile."""
        sample = design.sample
        y, z = sample.y, predictors(sample, design.controls)
        middle = quantile_fits.centre(method, sample, z)
        fitted = quantile_fits.fit_quantile(y, self.level, z, middle)
        scale = quantile_fits.relative_scale(method, sample, predictors(sample, design.predictors), y - middle)
        correction = quantile_fits.correction(y, self.level, fitted, scale)
        return Outcomes(correction[None], fitted[None], 1 / scale, quantile_fits.exceeds(y, fitted)[None])

    def described(self, design: Design, method: Method) -> Outcomes:
        return Outcomes(
            quantile_fits.pseudo_outcomes(
                method, design.sample, predictors(design.sample, design.predictors), (self.level,)
            )
        )


def quantile_name(level: float) -> str:
    percent = f"{100 * level:.10g}"
    ending = {"1": "st", "2": "nd", "3": "rd"}.get(percent[-1], "th") if percent.isdigit() else "th"
    return "median" if level == 0.5 else f"{percent}{'th' if percent in ('11', '12', '13') else ending} percentile"
