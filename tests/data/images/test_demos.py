from types import SimpleNamespace

import huggingface_hub
import numpy as np
import pyarrow
import pytest
from pyarrow import parquet
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import cross_val_predict

from pmit_core.data.images import drawn_faces, fairface_sample, paper_regions
from pmit_core.data.images.drawn import draw_face
from pmit_core.errors import InputError
from tests.data.images.builders import flat, label_by_level


def test_drawn_faces_are_seeded():
    faces = drawn_faces(20, seed=1)
    assert faces.pixels.shape == (20, 96, 96, 3)
    assert faces.synthetic
    assert faces.labels.frame["age"].between(18, 80).all()
    assert faces.fingerprint == drawn_faces(20, seed=1).fingerprint != drawn_faces(20, seed=2).fingerprint


@pytest.mark.parametrize("size", [32, 75, 96, 128])
def test_each_age_changes_only_its_own_box(size):
    eyes, mouth, _ = (region.mask(drawn_faces(2, size=size)) for region in paper_regions((size, size)))
    for seed in range(5):
        rngs = [np.random.default_rng(seed) for _ in range(3)]
        young, old_eyes, old_mouth = map(draw_face, rngs, (20, 80, 20), (20, 20, 80), [size] * 3)
        for old, box in ((old_eyes, eyes), (old_mouth, mouth)):
            changed = (young != old).any(axis=2)
            assert not changed[~box].any()
            assert changed[box].mean() > 0.15
        assert len({rng.random() for rng in rngs}) == 1  # nor does age reach the next face


def test_eyes_and_mouth_each_add_to_the_other():
    faces = drawn_faces(400, size=48)
    age = faces.labels.frame["age"].to_numpy()
    eyes, mouth, _ = (region.mask(faces) for region in paper_regions((48, 48)))

    def read_age(mask):
        return cross_val_predict(RidgeCV([0.1, 1, 10, 1e4]), faces.pixels[:, mask].reshape(400, -1) / 255, age, cv=3)

    def explained(prediction):
        return np.corrcoef(age, prediction)[0, 1] ** 2

    from_eyes, from_mouth = read_age(eyes), read_age(mouth)
    assert 0.55 < explained(from_eyes) < 0.82  # a perfect reading explains 0.77
    assert 0.55 < explained(from_mouth) < 0.82
    assert explained(from_eyes + from_mouth) > max(explained(from_eyes), explained(from_mouth)) + 0.05
    assert explained(read_age(~eyes & ~mouth)) < 0.03


@pytest.mark.parametrize("settings", [{"count": 0}, {"size": 8}, {"seed": -1}, {"count": 10**7}])
def test_drawn_faces_refuse_bad_settings(settings):
    with pytest.raises(InputError):
        drawn_faces(**settings)


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """A stand-in for the download: the list of requests, each answered with a small Parquet file."""
    rows = [{"image": {"bytes": flat(row, (40, 40)), "path": None}, "age": row % 9, "gender": 0} for row in range(18)]
    parquet.write_table(pyarrow.Table.from_pylist(rows), tmp_path / "faces.parquet", row_group_size=5)
    requests = []

    def download(*args, **options):
        requests.append((args, options))
        return str(tmp_path / "faces.parquet")

    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *args, **options: None)
    session = SimpleNamespace(head=lambda *args, **options: SimpleNamespace(status_code=302))
    monkeypatch.setattr(huggingface_hub, "get_session", lambda: session)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    return requests


def test_fairface_labels_and_credit(hub):
    faces = fairface_sample()
    assert faces.pixels.shape == (18, 128, 128, 3)
    assert faces.original_size == (128, 128)
    assert label_by_level(faces) == dict(enumerate([1, 6, 14.5, 24.5, 34.5, 44.5, 54.5, 64.5, 75] * 2))
    assert "CC BY 4.0" in faces.credit
    assert hub == [
        (
            ("HuggingFaceM4/FairFace", "0.25/validation-00000-of-00001-951dbd63c8724ee1.parquet"),
            {"repo_type": "dataset", "revision": "54d573cdb8b5af490ba8da9da2799628f6e5c496", "token": False},
        )
    ]


def test_fairface_sample_is_seeded(hub):
    sample = label_by_level(fairface_sample(6, seed=1))
    assert len(sample) == 6
    assert sample.items() <= label_by_level(fairface_sample()).items()
    assert sample == label_by_level(fairface_sample(6, seed=1)) != label_by_level(fairface_sample(6, seed=2))


def test_fairface_failures_offer_the_drawn_faces(hub, tmp_path, monkeypatch):
    def offline(*args, **options):
        raise ConnectionError

    (tmp_path / "faces.parquet").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"damaged.*drawn faces"):
        fairface_sample()
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    with pytest.raises(InputError, match=r"could not be downloaded.*drawn faces"):
        fairface_sample()
