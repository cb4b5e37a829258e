"""The main constants of the tests, the pGMC and their warnings, which were chosen by judgement or by simulation.

The simulations used seeds that are not reported. Cited conventions, limits on time and memory, and the cut-offs for
describing contrasts stand where they are used.
"""

# The fits on Z

ROUNDS = 4
"""Of cross-validation, for a learner whose rounds are cheap. Their mean halves the noise that the folds bring.
A borderline result gets the square of this many more, which halves it again."""
AFFORDABLE_CONTROLS = 0.8
"""Up to this share of the rows, all controls are projected out. Beyond it, too few degrees of freedom are left."""
LINKED_CONTROLS = 1 / 8
"""Of more controls, at most this share of the rows are projected out, which costs a t statistic about 6%."""

# The search of W. Any values keep the level; these decide which effects are found soonest.

LEVEL_WEIGHTS = {
    "line": (24, 3),
    "many lines": (24, 2),
    "ranks": (1, 1),
    "bend": (4, 1),
    "step": (1, 2),
    "product": (1, 5),
    "many products": (0, 5),
    "smooth": (1, 1),
    "learner": (4, 5),
}
"""Each kind's part of α, for one variable and for a group. One variable mostly acts along a line or by its levels. In a
group, interactions are the most numerous patterns and the noisiest."""
PERCENTILES = (0.15, 0.3, 0.5, 0.7, 0.85)
"""Where steps and bends are tried. Any threshold between the outer two is within a tenth of the rows of one of them."""
SHARPNESS = 2.0
"""Of the Gaussian kernel: rows one standard deviation apart have a similarity of e⁻², so it can follow a wave."""
BOUND = 4
"""Standard deviations at which a product's factors are cut off, so that one row cannot be the whole product."""

# Missing values

IMPUTATIONS = 7
"""Each costs a run. Rubin's degrees of freedom allow for their number, so more would only add a little power."""

# Rows in time

FORGOTTEN = 0.1
"""A block of time is long enough to leave only this much of the errors' autocorrelation, and of a score's variance."""
FEWEST_BLOCKS = 14
"""With fewer, no p-value could be small."""
MOST_BETWEEN_BLOCKS = 0.3
"""If more of a score's variance lies between even the longest blocks, the trend is made more flexible."""

# The pGMC

ROOM = 0.5
"""The largest share of the degrees of freedom that a space of functions may take. The rest measure the noise."""

# pMIT's screen

SCREEN_LEVEL = 0.1
"""Above this p-value on the training rows, ĝ is zero: it could not decide a split, and would only add to the noise."""
CLEAR_LEVEL = 0.01
"""Below this, over the number of splits, ĝ is left whole. Under the null that befalls at most 1% of tests."""
SIGNAL_SHARE = 0.7
"""In between, ĝ may use this much of the level, and the split noise has the rest."""

# The warnings. The first three make nearly every false finding of the proxy designs suspect, and few true ones.

MOST_CONFOUNDING = 0.15
"""The bias that a finding would have, as a share of itself, if the fits on Z had missed as much as they learned."""
HIDDEN_ERRORS = 4
"""A tie between W and many controls that is within this many standard errors of none cannot be seen."""
MOST_LIKENESS = 0.8
"""Predictions from a region and from the rest of the image that share more of their variance tell one story."""
HARMFUL_INFLATION = 1.2
"""Of a score's variance, by dependence between rows. Less leaves a test at 5% below 7.5%."""
CLEAR_DEPENDENCE = 2.3
"""A z statistic that independent rows seldom pass, though a few orders and ranges of lags are tried."""
OUTLYING_SHARE = 0.25
"""Of a sum of squares. One row with more can move a t statistic by a half."""
