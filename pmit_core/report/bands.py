"""An analysis of bands in plain words."""

import numpy as np

from pmit_core.analysis.bands import CELLS, WHOLE, band_name, span
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.inference.multiplicity import supported_windows
from pmit_core.phrases import counted, listed
from pmit_core.report.handling import in_full, labels

_MOST_NAMED = 25
MEANING = (
    "A band counts only for what the other channels cannot tell. Neighbouring channels are nearly copies, so a band "
    "can be closely related to the response and still add nothing. No evidence means that the band was not shown to be "
    "needed, not that it is unrelated; and bands that can each be spared may not be spared together."
)


def ends(analysis: Analysis, number: int) -> list[str]:
    """A band's first and last column."""
    channels, (start, stop) = analysis.question.tested or (), span(analysis.region(number))
    return [channels[start], channels[stop - 1]]


def parts(analysis: Analysis) -> list[int]:
    """The numbers of the bands, without that of all the channels together."""
    whole = 0, len(analysis.question.tested or ())
    return [at for at in analysis.numbers if span(analysis.region(at)) != whole]


def supported(analysis: Analysis) -> list[int]:
    """The numbers of the bands that the map lights, the most telling first."""
    numbers, size = parts(analysis), (1, len(analysis.question.tested or ()))
    masks, results = (
        [analysis.region(at).raster(size, size) for at in numbers],
        [analysis.results[at] for at in numbers],
    )
    lit = supported_windows(
        np.array(masks), [one.significant for one in results], [one.effect.estimate for one in results]
    )
    return [numbers[at] for at in lit]


def verdict(analysis: Analysis) -> str:
    """On all the bands of the response in front."""
    bands, subject = parts(analysis), analysis.about.subject
    found = sum(analysis.results[at].significant for at in bands)
    correction = f"after Holm's correction at α = {analysis.settings.alpha:g}"
    if found:
        sharpest, *others = (analysis.results[at].name for at in supported(analysis))
        also = f", and also in {listed(others, _MOST_NAMED)}" if others else ""
        return (
            f"There is evidence that {found} of the {len(bands)} bands {'tell' if found > 1 else 'tells'} us "
            f"something about {subject} beyond {analysis.wordings[bands[0]].given}, {correction}. For its width, it "
            f"shows most in {sharpest}{also}."
        )
    wholes = [at for at in analysis.numbers if at not in bands]
    if not wholes:
        return f"There is no evidence that any band tells us about {subject} beyond the other channels, {correction}."
    beyond = f" beyond {given}" if (given := analysis.wordings[wholes[0]].given) else ""
    if analysis.results[wholes[0]].significant:
        return (
            f"There is evidence that the channels together tell us something about {subject}{beyond}, {correction}, "
            "but not where: no band is shown to add to the other channels."
        )
    return (
        f"There is no evidence that the channels tell us something about {subject}{beyond}, together or in any band, "
        f"{correction}."
    )


def asked(analysis: Analysis) -> str:
    """For the methods paragraph: what the response was tested against."""
    channels, bands = analysis.question.tested or (), parts(analysis)
    along = f"the {len(channels):,} channels from {band_name(channels, 0, len(channels))}"
    which = f" ({listed([' to '.join(ends(analysis, at)) for at in bands], _MOST_NAMED)})"
    if analysis.is_map:
        widths = [analysis.region(at).area() for at in bands]
        which = f" ({min(widths)} to {max(widths)} channels wide)"
    tested = f"{'each of ' * (len(bands) > 1)}{counted(len(bands), 'band')}{which} of {along}, given the other channels"
    if len(bands) < len(analysis.numbers):
        tested = f"{tested}, and on {WHOLE} together" if bands else along
    given = in_full(labels(analysis, analysis.data.roles.given if analysis.data.roles else ()), "control")
    return f"{tested}, controlling for {given}" if given else tested


def description(analysis: Analysis) -> str:
    """For the methods paragraph: what stood for the channels. Empty for any other analysis."""
    if not (spectrum := analysis.data.spectrum):
        return ""
    kept = "which together hold all that the channels do"
    if spectrum.most_components:
        kept = (
            f"of which {spectrum.most_components} were kept: each piece's first, and then those with the most variance"
        )
    return (
        f"The tested channels were cut into {min(CELLS, len(spectrum.mean))} consecutive pieces, and also at the ends "
        "of the band under test. Without regard to the response, each piece was replaced by its principal components, "
        f"{kept}. Those of the band that the other channels' predicted with an adjusted R² above 0.9 were replaced by "
        "their least-squares residuals."
    )
