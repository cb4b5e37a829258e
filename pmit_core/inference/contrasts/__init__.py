"""W's effect in the response's own units. Start at `shapes.py`."""
