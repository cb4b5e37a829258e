import pandas as pd
import pytest

from pmit_core.data.tables import read_table

CLEAN = """city,weight,income,group
Zürich,61.5,1200.5,control
Málaga,-7.25,987,treated
Zürich,,45300.75,treated
Köln Süd,80.125,2500,
Málaga,72,1234567.5,control
Zürich,0.1,310.2,treated
Köln Süd,55.5,7000,control
"""


@pytest.fixture
def clean_text():
    return CLEAN


@pytest.fixture
def clean():
    return read_table(CLEAN.encode())


@pytest.fixture
def clean_frame():
    return pd.DataFrame(
        {
            "city": ["Zürich", "Málaga", "Zürich", "Köln Süd", "Málaga", "Zürich", "Köln Süd"],
            "weight": [61.5, -7.25, None, 80.125, 72, 0.1, 55.5],
            "income": [1200.5, 987, 45300.75, 2500, 1234567.5, 310.2, 7000],
            "group": ["control", "treated", "treated", None, "control", "treated", "control"],
        }
    )
