"""The effect size. `spaces.py` gives the F statistics, and `interval.py` inverts them."""
