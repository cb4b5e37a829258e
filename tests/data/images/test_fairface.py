"""The real faces, through the hub's own client, from a server on loopback that answers as the hub does."""

import hashlib
import io
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pyarrow
import pytest
from huggingface_hub import constants, file_download
from pyarrow import parquet

from benchmarks.browser import free_port
from pmit_core import InputError, load_example
from pmit_core.data.images import fairface_sample
from tests.data.images.builders import encoded, label_by_level

COMMIT = "54d573cdb8b5af490ba8da9da2799628f6e5c496"
ADDRESS = f"/datasets/HuggingFaceM4/FairFace/resolve/{COMMIT}/0.25/validation-00000-of-00001-951dbd63c8724ee1.parquet"
AGES = dict(zip(range(0, 180, 10), [1, 6, 14.5, 24.5, 34.5, 44.5, 54.5, 64.5, 75] * 2, strict=True))


def fairface_file(without=()):
    """The data set's columns and types. An image is a JPEG of 224 × 224, whose grey level tells its row."""
    images = [
        {"bytes": encoded(np.full((224, 224, 3), level, np.uint8), "JPEG", quality=100), "path": None} for level in AGES
    ]
    rows = np.arange(len(images))
    columns = {
        "image": pyarrow.array(images, pyarrow.struct([("bytes", pyarrow.binary()), ("path", pyarrow.string())])),
        **{"age": rows % 9, "gender": rows % 2, "race": rows % 7, "service_test": rows % 2 == 0},
    }
    parquet.write_table(pyarrow.table(columns).drop_columns(list(without)), stream := io.BytesIO(), row_group_size=5)
    return stream.getvalue()


class Hub(BaseHTTPRequestHandler):
    """A large file's address redirects to storage on another host, which serves ranges."""

    def do_HEAD(self):
        self.answer()

    def do_GET(self):
        self.wfile.write(self.answer())

    def answer(self):
        hub, content = self.server, self.server.content
        hub.requests.append((self.command, self.path, self.headers))
        if hub.status or self.path not in (ADDRESS, "/storage"):
            return self.begin(hub.status or 404, {"Content-Length": 0})
        if self.path == ADDRESS:
            linked = {"X-Linked-Etag": f'"{hashlib.sha256(content).hexdigest()}"', "X-Linked-Size": len(content)}
            storage = f"http://localhost:{hub.server_port}/storage"
            return self.begin(302, {"Location": storage, "X-Repo-Commit": COMMIT, "Content-Length": 0, **linked})
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").partition("-")[0])
        part = {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"} if start else {}
        self.begin(206 if start else 200, {"Content-Length": len(content) - start, **part})
        hub.breaks -= self.command == "GET"
        return content[start : len(content) // 2 if hub.breaks >= 0 else None]

    def begin(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        return b""

    def log_message(self, *_):
        pass


def point_at(port, monkeypatch):
    endpoint = f"http://127.0.0.1:{port}"
    monkeypatch.setattr(constants, "ENDPOINT", endpoint)
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", endpoint + "/{repo_id}/resolve/{revision}/{filename}")


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.content, server.requests, server.breaks, server.status = fairface_file(), [], 0, None
        point_at(server.server_port, monkeypatch)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
        monkeypatch.setattr(constants, "DOWNLOAD_CHUNK_SIZE", 1000)  # as small against this file as 10 MB against 63
        monkeypatch.setattr(file_download, "time", SimpleNamespace(sleep=lambda seconds: None))
        monkeypatch.setenv("HF_TOKEN", "made-up")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_example_is_downloaded_once_and_anonymously(hub):
    faces = load_example("real faces")
    assert (faces.pixels.shape, faces.original_size) == ((18, 128, 128, 3), (128, 128))
    assert label_by_level(faces) == AGES
    assert "CC BY 4.0" in faces.credit
    assert [path for method, path, _ in hub.requests if method == "GET"] == ["/storage"]
    assert not any("Authorization" in headers for *_, headers in hub.requests)
    hub.requests.clear()
    assert (load_example("real faces").fingerprint, hub.requests) == (faces.fingerprint, [])


def test_the_sample_is_seeded(hub):
    sample = label_by_level(fairface_sample(6, seed=1))
    assert len(sample) == 6
    assert sample.items() <= AGES.items()
    assert sample == label_by_level(fairface_sample(6, seed=1)) != label_by_level(fairface_sample(6, seed=2))


def test_a_download_that_breaks_off_once_goes_on_where_it_stopped(hub):
    hub.breaks = 1
    assert label_by_level(fairface_sample()) == AGES
    assert ["Range" in headers for method, _, headers in hub.requests if method == "GET"] == [False, True]


def test_a_download_that_keeps_breaking_off_leaves_nothing_to_spoil_the_next(hub):
    hub.breaks = 100
    with pytest.raises(InputError, match=r"broke off.*drawn faces"):
        fairface_sample()
    hub.breaks = 0
    assert label_by_level(fairface_sample()) == AGES


def test_a_file_that_was_damaged_in_the_cache_is_fetched_again(hub, tmp_path):
    fairface_sample()
    next(tmp_path.rglob("*.parquet")).write_bytes(hub.content[:500])
    assert label_by_level(fairface_sample()) == AGES


@pytest.mark.parametrize(
    "content", [b"<html>Sign in to use this network</html>", fairface_file(without=["age"])], ids=["page", "layout"]
)
def test_another_file_is_refused(hub, content):
    hub.content = content
    with pytest.raises(InputError, match=r"damaged, or not laid out as expected.*drawn faces"):
        fairface_sample()


@pytest.mark.parametrize("status", [403, 503])
def test_a_refusal_is_not_retried(hub, status):
    hub.status = status
    with pytest.raises(InputError, match=rf"could not be downloaded.*error {status}.*drawn faces"):
        fairface_sample()
    assert len(hub.requests) == 1


def test_without_a_network_the_drawn_faces_are_offered(hub, monkeypatch):
    point_at(free_port(), monkeypatch)
    with pytest.raises(InputError, match=r"could not be downloaded.*drawn faces"):
        fairface_sample()


def test_offline_mode_and_an_unusable_folder_are_not_blamed_on_the_network(hub, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "file" / "hub"))
    with pytest.raises(InputError, match=r"the folder .*hub cannot be used.*HF_HOME"):
        fairface_sample()
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    with pytest.raises(InputError, match="Unset HF_HUB_OFFLINE"):
        fairface_sample()
    assert hub.requests == []


def test_telemetry_is_off_in_the_environment_which_hf_xet_reads(hub, monkeypatch):
    monkeypatch.setenv("HF_HUB_DISABLE_TELEMETRY", "0")
    fairface_sample(2)
    assert os.environ["HF_HUB_DISABLE_TELEMETRY"] == "1"
