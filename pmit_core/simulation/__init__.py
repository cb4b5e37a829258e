"""Simulated designs, replications of the methods on them, and the app's examples."""
