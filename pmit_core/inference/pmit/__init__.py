"""Cai, Guo and Zhong's test. `statistic.py` has V*, and `calibrated.py` and `published.py` fit its splits."""
