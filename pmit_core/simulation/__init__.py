"""Simulated designs, and replications of the methods on them."""
