"""The pooled score test. Start at `pooled.py`."""
