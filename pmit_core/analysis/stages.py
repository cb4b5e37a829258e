"""The stages of a run, in their order and in the words of the progress bar."""

from enum import StrEnum


class Stage(StrEnum):
    FEATURES = "Describing the images"
    EDGES = "Describing the regions' edges"
    IMPUTING = "Imputing the missing values"
    OUTCOMES = "Preparing the response"
    XI = "Choosing ξ on shuffled data"
    WHOLE = "Testing the regions"
    CONTROLS = "Fitting the controls"
    SCREENING = "Screening the columns"
    SIGNAL = "Fitting the tested variables"
    POOLED = "Running the pooled score test"
    EXTRA_ROUNDS = "Repeating a borderline test with more rounds"
    PMIT = "Running pMIT"
    PGMC = "Estimating the pGMC"
    CONTRASTS = "Estimating the differences"
    CROSS_FITTING = "Cross-fitting the paper's pGMC"
    SUBSAMPLES = "Testing subsamples"
    OPINIONS = "Getting second opinions"
    SHUFFLES = "Testing shuffled copies"

    def __lt__(self, other: str) -> bool:
        return list(Stage).index(self) < list(Stage).index(Stage(other))
