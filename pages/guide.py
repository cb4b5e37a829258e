"""Guide: what the app answers, and how to read each number and plot."""

import streamlit as st

from pages.components import shell
from pages.components.widgets import plain, plot
from pmit_core.report import illustrations

workspace, _ = shell.enter("Guide", can_undo=False)
left, right = st.columns(2, gap="large")
left.markdown("""
### The question
You have an outcome **Y**, some things that you already know (the controls, **Z**) and something new (**W**).
Does W help to predict the *mean* of Y once Z is taken into account? The effect need not be a straight line.

### Three steps
1. **Data**: upload a table or images, or click an example.
2. **Question**: choose Y and W. Z is every other column unless you say otherwise. Click **Run**.
3. **Results**: read the verdict and any warnings, then download the report.

### Other kinds of response
Y may be **classes** or **ordered levels**: just choose it. For a **survival time**, also name the event column, for
a **rate**, the exposure, and for a **survey**, the weights.
**Test** offers a quantile, the spread or the whole distribution in place of the mean.

### How it works
The rows are split at random, and each part is predicted from Z by a model that learned on the rest. Two tests then
ask whether W explains what that model missed.

- **The pooled score test** tries lines, curves and interactions in W on all rows at once. Its p-value says how
  often chance alone would let the best of them explain so much. It finds more, so by default it decides the verdict.
  It is a relative of Shah and Peters' generalised covariance measure.
- **pMIT** is Cai, Guo and Zhong's test, with three repairs for small samples. In each split it learns ĝ, the part that
  W adds, on the training rows, and measures it on the test rows. It applies to one unweighted mean.

The effect size, the pGMC, is also Cai, Guo and Zhong's. Its estimate and interval are this app's own, and the paper's
estimate is under *Level and details*. The upper limit holds for a line and a bend in every tested number, and for any
step or interaction that stood out. For survival, the variance is that of the events beyond those expected (martingale
residuals).
""")
right.markdown("""
### Reading the answer
- **The verdict** is green for evidence, amber for evidence that a warning puts in doubt, and grey for none.
- **The difference**, under it, says which way the mean moves and how far, in the units of Y.
- **The gain in prediction** says how much better new cases are predicted with W: by R², the AUC for a yes or no, or
  the C-index for survival. A real effect can add little to it.
- **The two p-values**: a small one is evidence that W adds something. A large one is *no evidence*; the pGMC's
  upper limit then says how large an effect could still be hiding.
- **pGMC**: of the variance in Y that Z leaves unexplained, the share that W explains, from 0 to 1. With no Z it
  is the GMC, a general R².
- **Warnings** say when a number should not be trusted, and what to do.

### Several tests, and subgroups
Among 20 tests of nothing, one will have p < 0.05 by chance. **Holm's correction** raises each p-value so that the
chance of even one false finding stays at 5%, and the verdict uses it. For a screen of many columns, **Benjamini and
Hochberg's** is milder: it lets 5% of the findings be false.

**Does it differ by…?** estimates the effect in each group, and tests whether those estimates differ. Go by that test.
An effect that is clear in one group and not in another is not, by itself, a difference between them.

### What it cannot tell you
- **Cause.** W may reflect something that you did not measure.
- **More than you asked.** A test of the mean misses a W that changes only the spread. Ask for that under **Test**.
- **Which of two twins matters.** Two columns that carry the same information each add nothing to the other.
  Test them together.
- **Whether Z was fully learned.** If W is a noisy copy of something in Z that is hard to learn, it can look
  informative. The app warns when it sees the signs.

### Related rows
If a subject has several rows, choose a **cluster column**. For a panel, a crossover trial or matched sets, also tick
**Compare only within**. If the rows follow one another, choose a **time column**.
""")
shell.link("data", "Start with your data")

st.header("The plots and the symbols", anchor=False)
st.caption("The plots come from a made-up trial: does the dose tell us anything about growth, beyond age?")
READINGS = {
    "profiles": "In this trial growth rises with the dose and then levels off. The band widens where rows "
    "are few, so read little into the ends.",
    "effect": "The pGMC has no units, so it compares across variables and studies. An interval that clears zero goes "
    "with evidence from the pooled score test.",
    "patterns": "This test tries several shapes, and pays for each. The bar that passes its mark by most tells you "
    "what kind of effect it found.",
    "pvalues": "Each split holds out other rows, so its p-value is partly luck. Dots that all lie to the right of the "
    "dashed line mean that the finding does not hang on one split.",
    "enhancement": "τ (tau) is the weight of the enhancement: 0 turns it off, and 1 is the paper's choice. It changes "
    "pMIT's p-value, and not the pooled score test's. Choose it before you look: a larger τ raises false alarms too.",
    "fit": "Points on the dashed line are predicted rightly on average, and the bars show how far single rows are off. "
    "If the bars on the right are shorter, W helps.",
}
panels = illustrations.example_panels()
names = ["The mean", "The pGMC", "The pooled test", "pMIT's splits", "τ, the enhancement", "The predictions"]
*plot_tabs, xi_tab, regions_tab = st.tabs([*names, "ξ, the training share", "Regions"])
for tab, (key, reading) in zip(plot_tabs, READINGS.items(), strict=True):
    picture, words = tab.columns([3, 2], gap="large")
    with picture:
        plot(workspace, panels[key].figure, f"guide_{key}")
    words.markdown(f"**{panels[key].title}.** {reading}\n\n{plain(panels[key].caption)}")

picture, words = xi_tab.columns([3, 2], gap="large")
with picture:
    plot(workspace, illustrations.splits_picture(), "guide_xi")
words.markdown(
    "A model flatters itself on the rows that it learned from. So it learns on a share ξ (xi) of the rows, and is "
    "judged on the rest. At ξ = 0.8, five splits hold out every row once. You seldom need to change it."
)

picture, words = regions_tab.columns([3, 2], gap="large")
pictures = illustrations.region_pictures()
picture.image(list(pictures.values()), list(pictures), width=192)
words.markdown(
    "With images, W is a region and Z is the rest of the image. The test asks whether the region adds anything, so a "
    "region whose information also shows elsewhere, as one eye's does in the other, may add little. The images must be "
    "aligned, so that a region covers the same thing in each: the Data page can do that for you."
)
