"""Held-out fits of a conditional mean, by any learner."""
