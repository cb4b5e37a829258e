"""Guide: what the app answers and how to read it, in one screen."""

import streamlit as st

from pages.components import shell

shell.enter("Guide")
left, right = st.columns(2, gap="large")
left.markdown("""
### The question
You have an outcome **Y**, some things that you already know (the controls, **Z**) and something new (**W**).
Does W help to predict the *mean* of Y once Z is taken into account? The effect need not be a straight line.

### Three steps
1. **Data**: upload a table or images, or click an example.
2. **Question**: choose Y and W. Z is every other column unless you say otherwise. Click **Run**.
3. **Results**: read the verdict and any warnings, then download the report.

### How it works
The rows are split at random, and each part is predicted from Z by a model that learned on the rest. Lines, bends,
steps and interactions in W are then tried on what that model missed. The p-value says how often chance alone would
let the best of them explain so much.

The test and the effect size are those of Cai, Guo and Zhong, *Test and Measure for Partial Mean Dependence Based
on Machine Learning Methods*.
""")
right.markdown("""
### Reading the answer
- **p-value**: a small one is evidence that W adds something. A large one is *no evidence*; the pGMC's upper limit
  then says how large an effect could still be hiding.
- **pGMC**: of the variance in Y that Z leaves unexplained, the share that W explains, from 0 to 1. With no Z it
  is the GMC, a general R².
- **Warnings** say when a number should not be trusted, and what to do.

### What it cannot tell you
- **Cause.** W may reflect something that you did not measure.
- **Spread.** A W that changes only the variability of Y is not detected.
- **Which of two twins matters.** Two columns that carry the same information each add nothing to the other.
  Test them together.
- **Whether Z was fully learned.** If W is a noisy copy of something in Z that is hard to learn, it can look
  informative. The app warns when it sees the signs.

Rows must be independent. If a subject has several, choose a **cluster column**. Time series are not supported.
""")
shell.link("data", "Start with your data")
