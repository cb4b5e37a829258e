import errno
import functools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import loguniform
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV, KFold, RandomizedSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from pmit_core import Question, Settings, XGBoost, pgmc
from pmit_core.analysis.planning import make_plan
from pmit_core.analysis.running import carry_out
from pmit_core.data.tables import table_from_frame
from pmit_core.errors import fallbacks
from pmit_core.learners.base import Traits
from pmit_core.learners.estimator import Estimator
from pmit_core.report.tables import as_json
from pmit_core.runtime import tasks
from pmit_core.runtime.cache import Cache
from pmit_core.runtime.runner import NestedRunner, Runner
from pmit_core.runtime.tasks import Task

BASE = Settings(splits=3)


def run(frame, settings=BASE):
    table, runner = table_from_frame(frame), Runner(1)
    analysis = carry_out(table, make_plan(table, Question("growth", "dose"), settings), runner)
    return as_json(analysis), runner.progress.computed


def test_reading_settings_refit_nothing(frame, cache_folder):
    first, _ = run(frame)
    assert run(frame) == (first, 0)
    changed, fits = run(frame, replace(BASE, tau=0.2, alpha=0.01, combine="quantile", confidence_level=0.8))
    assert fits == 0
    assert changed != first


def test_data_seed_and_code_are_part_of_the_key(frame, cache_folder, monkeypatch):
    _, fits = run(frame)
    assert run(frame, replace(BASE, seed=1))[1] == fits
    assert run(frame.assign(age=frame["age"].mask(frame.index == 0, 0.123)))[1] == fits
    monkeypatch.setattr(tasks, "code_version", lambda: "next")
    assert run(frame)[1] == fits


def test_damaged_files_are_refitted(frame, cache_folder):
    first, _ = run(frame)
    emptied, flipped, misplaced, source, *_ = sorted(cache_folder.glob("fits/*"))
    emptied.write_bytes(b"")
    flipped.write_bytes(flipped.read_bytes()[:-20] + bytes(255 - byte for byte in flipped.read_bytes()[-20:]))
    misplaced.write_bytes(source.read_bytes())
    assert run(frame) == (first, 3)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk_changes_nothing(frame, cache_folder, monkeypatch, code):
    def refuse(path, content):
        path.touch()
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", refuse)
        without = run(frame)
    assert list(cache_folder.glob("fits/*")) == []
    assert run(frame) == without


def test_a_file_in_the_folders_place_changes_nothing(frame, cache_folder):
    cache_folder.write_text("in the way")
    assert run(frame) == run(frame)


def test_cap_evicts_the_least_recently_used_and_clear_spares_other_files(tmp_path):
    cache = Cache(tmp_path, megabytes=0.03)
    for age, key in enumerate("abc"):
        cache.put(key, np.zeros(1000))
        os.utime(tmp_path / "fits" / f"{key}.fit", (age, age))
    cache.get("a", np.ndarray)
    cache.put("d", np.zeros(1000))
    assert [key for key in "abcd" if cache.get(key, np.ndarray) is not None] == ["a", "d"]
    (tmp_path / "fits" / "notes.txt").write_text("mine")
    cache.clear()
    assert [path.name for path in tmp_path.glob("fits/*")] == ["notes.txt"]


@pytest.mark.parametrize("screening", ["on", "off"])
def test_a_users_own_learner_is_refitted_after_its_code_changes(frame, cache_folder, screening):
    class Mine(XGBoost):
        traits = Traits()

        def fit_predict(self, problems):
            return [slope * problem.x_new[:, 0] for problem in problems]

    def fit():
        return pgmc(frame["growth"], frame["dose"], frame["age"], learner=Mine(), screening=screening, n_jobs=1)

    slope = 0.0
    assert fit().r2_controls < 0.01
    slope = 0.6
    assert fit().r2_controls > 0.2


def test_a_users_own_estimator_is_never_cached():
    class Mine(Ridge):
        pass

    assert Estimator(Mine()).cache_key() is None
    assert Estimator(Ridge(1)).cache_key() == Estimator(Ridge(1)).cache_key() != Estimator(Ridge(2)).cache_key()


def _my_score(y, predicted):
    return 0.0


class _MyFolds(KFold):
    pass


@pytest.mark.parametrize(
    "details",
    [
        {"scoring": make_scorer(_my_score)},
        {"scoring": make_scorer(functools.partial(_my_score))},
        {"scoring": make_scorer(functools.wraps(r2_score)(lambda y, predicted: 0.0))},
        {"scoring": {"mine": make_scorer(_my_score)}, "refit": "mine"},
        {"cv": _MyFolds()},
        {"param_grid": {"standardscaler": [FunctionTransformer(lambda x: x)]}},
    ],
)
def test_a_users_own_code_anywhere_in_an_estimator_is_never_cached(details):
    search = GridSearchCV(make_pipeline(StandardScaler(), Ridge()), **{"param_grid": {}} | details)
    assert Estimator(search).cache_key() is None


def test_a_search_made_of_the_libraries_parts_is_cached():
    model = make_pipeline(FunctionTransformer(np.tanh), Ridge())
    search = RandomizedSearchCV(model, {"ridge__alpha": loguniform(1, 9)}, scoring=make_scorer(r2_score), cv=KFold(3))
    assert Estimator(search).cache_key() == Estimator(search).cache_key() is not None


def _inner(_, substitute: str) -> int:
    fallbacks.update(filter(None, [substitute]))
    return 0


def _outer(sample) -> int:
    NestedRunner().run("inner", [Task(_inner, (sample, substitute)) for substitute in ("other trees", "")])
    return 0


def test_a_substitute_inside_a_nested_task_is_reported_and_not_cached(sample, cache_folder):
    (runner := Runner(1)).run("outer", [Task(_outer, (sample,))])
    assert runner.fallbacks == {"other trees"}
    assert not list(cache_folder.glob("fits/*"))
