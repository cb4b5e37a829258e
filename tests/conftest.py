import gc

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from pmit_core import Question, Settings, analyse
from pmit_core.data.tables import table_from_frame
from pmit_core.inference.design import Design, Sample
from pmit_core.runtime.processes import stop_idle_workers

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

HOSTILE = ["=SUM(A1)", "<img src=x>", "**a**", "$x$", '"); import os']


def pytest_collection_finish():
    """Otherwise every full garbage collection would walk through all of the libraries' objects."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _no_cache_and_one_worker():
    """Starting workers and threads would take most of the time. The tests that are about several ask for them."""
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("PMIT_CACHE", "off")
        for name in ("LOKY_MAX_CPU_COUNT", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
            patch.setenv(name, "1")
        patch.setattr("pmit_core.runtime.processes._MOST_IDLE_POOLS", 3)
        yield
    stop_idle_workers()


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PMIT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def frame():
    """Growth depends on age and dose, not on noise or site."""
    rng = np.random.default_rng(0)
    age, dose, noise, error = rng.standard_normal((4, 150))
    columns = {"growth": age + dose + 0.5 * error, "age": age, "dose": dose, "noise": noise}
    return pd.DataFrame(columns).round(4).assign(site=rng.choice(["north", "south", "west"], 150))


@pytest.fixture
def sample(frame):
    """Z is age; W is dose and noise."""
    return Sample.of(frame["growth"].to_numpy(), frame[["age", "dose", "noise"]].to_numpy())


@pytest.fixture
def design(sample):
    return Design(sample, np.array([0]), np.array([1, 2]))


@pytest.fixture(scope="session")
def hostile_frame():
    """Every name and level would be a formula, a tag, Markdown, TeX or code if it were not kept as text."""
    rng = np.random.default_rng(1)
    x, level = rng.standard_normal((150, 4)), rng.integers(5, size=150)
    columns = [np.array(HOSTILE)[level], x[:, 0], x[:, :3].sum(1) + level + 0.3 * x[:, 3], x[:, 1], x[:, 2]]
    return pd.DataFrame(dict(zip(HOSTILE, columns, strict=True))).round(4)


@pytest.fixture(scope="session")
def hostile_analysis(hostile_frame):
    table = table_from_frame(hostile_frame, "</title><img src=x>.csv")
    return analyse(table, Question("**a**", each=True), Settings(splits=3), n_jobs=1)
