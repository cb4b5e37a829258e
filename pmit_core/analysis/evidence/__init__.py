"""From a design to its evidence. Start at `evidence` in `calibrated.py`."""
