"""Dates as days."""

import numpy as np
import pandas as pd

from .model import Table


def days_of(table: Table, name: str) -> np.ndarray:
    """Days since 1970-01-01, and NaN for a gap."""
    moments = pd.to_datetime(table.frame[name].astype(object), format="ISO8601")
    return ((moments - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy(np.float64)
