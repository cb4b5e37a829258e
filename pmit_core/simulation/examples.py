"""One-click data sets, each with a question to start from. Listing them imports nothing heavy."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pmit_core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    response: str
    tested: str = ""
    """A name pattern; empty for images."""
    real: bool = False


EXAMPLES = {
    "diabetes": Example(
        "Diabetes",
        "442 real patients (Efron and others 2004). Does body mass matter, given the rest?",
        "progression",
        "bmi",
        real=True,
    ),
    "tumours": Example(
        "Breast tumours",
        "569 biopsies (Street, Wolberg and Mangasarian 1993). Does texture tell of malignancy, beyond size and shape?",
        "diagnosis",
        "texture",
        real=True,
    ),
    "wine": Example(
        "Wine",
        "178 Italian wines (Forina and others). Do the cultivars differ in proline, given alcohol, acid and minerals?",
        "proline",
        "cultivar",
        real=True,
    ),
    "A1": Example("A1 (simulated)", "The paper's linear example: 2 of 25 W matter, given 25 Z.", "y", "w*"),
    "A2": Example("A2 (simulated)", "The paper's nonlinear example, which correlations miss.", "y", "w*"),
    "B1": Example("B1 (simulated)", "A linear effect whose true pGMC is 0.65.", "y", "w*"),
    "B2": Example("B2 (simulated)", "A curved effect whose true pGMC is 0.44.", "y", "w*"),
    "genes": Example(
        "Genes (simulated)", "120 animals and 3,000 gene-like columns, given age and sex.", "trait", "gene*"
    ),
    "drawn faces": Example("Drawn faces (synthetic)", "Age shows only around the eyes and the mouth.", "age"),
    "real faces": Example(
        "Real faces (FairFace)", "1,000 photographs, CC BY 4.0. Downloads 63 MB from huggingface.co.", "age", real=True
    ),
}


def load_example(name: str) -> "Table | ImageSet":
    """Load one of the app's examples, for `analyse`.

    Parameters
    ----------
    name : {"diabetes", "tumours", "wine", "A1", "A2", "B1", "B2", "genes", "drawn faces", "real faces"}
        "real faces" downloads 63 MB from huggingface.co.

    Returns
    -------
    Table or ImageSet
        As from `read_table` or `read_images`.

    Examples
    --------
    >>> from pmit_core import load_example
    >>> load_example("diabetes").frame.shape
    (442, 11)
    """
    from pmit_core.data.images import drawn_faces, fairface_sample
    from pmit_core.data.tables import table_from_frame

    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose one of {', '.join(EXAMPLES)}.")
    title = EXAMPLES[name].title
    if not EXAMPLES[name].tested:
        return replace(drawn_faces() if name == "drawn faces" else fairface_sample(), name=title)
    makers = {"diabetes": _diabetes, "tumours": _tumours, "wine": _wine, "genes": _genes}
    return table_from_frame(makers[name]() if name in makers else _paper(name), title)


def example_titled(title: str) -> str | None:
    return next((name for name, example in EXAMPLES.items() if example.title == title), None)


def _diabetes() -> "pd.DataFrame":
    from sklearn.datasets import load_diabetes

    return load_diabetes(as_frame=True, scaled=False).frame.rename(columns={"target": "progression"})


def _tumours() -> "pd.DataFrame":
    from sklearn.datasets import load_breast_cancer

    frame = load_breast_cancer(as_frame=True).frame
    kept = {f"mean {name}": name for name in ("radius", "texture", "smoothness", "concavity", "symmetry")}
    return frame[list(kept)].rename(columns=kept).assign(diagnosis=frame["target"].map({0: "malignant", 1: "benign"}))


def _wine() -> "pd.DataFrame":
    from sklearn.datasets import load_wine

    frame = load_wine(as_frame=True).frame
    kept = frame[["proline", "alcohol", "malic_acid", "ash", "magnesium"]]
    return kept.assign(cultivar=frame["target"].map(dict(enumerate("ABC"))))


def _paper(name: str) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    from pmit_core.simulation.designs import DESIGNS

    draw = DESIGNS[f"{name} sparse" if name.startswith("A") else name].draw(400, np.random.default_rng(0))
    columns = ["y", *(f"{role}{number + 1}" for role in "zw" for number in range(draw.z.shape[1]))]
    return pd.DataFrame(np.column_stack([draw.response(), draw.z, draw.w]).round(4), columns=columns)


def _genes() -> "pd.DataFrame":
    """Genes fall into 30 co-expressed modules; the trait follows age and two of the modules."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    modules, age = rng.standard_normal((120, 30)), rng.integers(8, 30, 120)
    genes = 8 + np.repeat(modules, 100, axis=1) * rng.uniform(0.1, 0.6, 3000) + 0.3 * rng.standard_normal((120, 3000))
    trait = 0.08 * age + modules[:, 2] - 0.7 * modules[:, 11] + 0.6 * rng.standard_normal(120)
    subjects = pd.DataFrame({"trait": trait.round(3), "age": age, "sex": rng.choice(["female", "male"], 120)})
    return subjects.join(pd.DataFrame(genes.round(3), columns=[f"gene{number:04}" for number in range(1, 3001)]))
