"""Regression learners behind one protocol."""
