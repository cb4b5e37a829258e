"""What the methods paragraph says of aligning."""

from pmit_core.analysis.records.analysis import Analysis

_HOW = {
    "faces": "Faces were located with BlazeFace (Bazarevsky et al., 2019), and shifted, scaled and rotated so that the "
    "eyes, nose and mouth fitted their mean positions in the FairFace data set (Kärkkäinen and Joo, 2021) by least "
    "squares.",
    "mean": "The images were shifted, scaled and rotated to maximise their correlation with the set's mean image, "
    "after edge and band-pass filtering.",
}


def alignment_sentences(analysis: Analysis) -> str:
    data = analysis.data
    if not (data.image_options and isinstance(by := data.image_options.align, str)):
        return ""
    return f"{_HOW[by]} Any part of a frame beyond its photograph's edge was filled with the mean image."
