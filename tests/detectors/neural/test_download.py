"""Every request here goes to a port of this process, on loopback."""

import hashlib
import os
import socket
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import cv2
import numpy as np
import pytest

from mot.detectors.neural.download import MODELS, fetch_model
from mot.errors import InputError, MotError
from tests.web_server import self_signed, serving

CONTENT = b"stands for a model"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache, and a mirror on a port that is reserved but closed."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MOT_MODEL_MIRROR", f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("MOT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield (tmp_path / "cache").resolve()


@pytest.fixture
def small_model(monkeypatch):
    monkeypatch.setitem(MODELS, "yolox-nano", replace(MODELS["yolox-nano"], sha256=hashlib.sha256(CONTENT).hexdigest()))


@pytest.fixture
def served(tmp_path, monkeypatch, cache):
    """The file that the mirror serves as yolox-nano, once a test has written it."""
    folder = tmp_path / "served"
    folder.mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("MOT_MODEL_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        yield folder / "yolox_nano.onnx"
        server.shutdown()


@pytest.fixture
def pictures(tmp_path):
    (tmp_path / "pictures").mkdir()
    cv2.imwrite(str(tmp_path / "pictures" / "1.png"), np.zeros((48, 64, 3), np.uint8))
    return tmp_path / "pictures"


def test_a_model_is_downloaded_once(small_model, served, cache):
    served.write_bytes(CONTENT)
    assert fetch_model("yolox-nano") == cache / "yolox_nano.onnx"
    served.unlink()
    assert fetch_model("yolox-nano").read_bytes() == CONTENT


def test_a_damaged_copy_in_the_cache_is_replaced(small_model, served):
    served.write_bytes(CONTENT)
    fetch_model("yolox-nano").write_bytes(CONTENT[:5])
    assert fetch_model("yolox-nano").read_bytes() == CONTENT


def test_a_download_with_the_wrong_checksum_is_not_kept(served, cache):
    served.write_bytes(CONTENT)
    with pytest.raises(MotError, match="wrong checksum"):
        fetch_model("yolox-nano")
    assert list(cache.iterdir()) == []


def test_a_refusal_by_the_server_is_reported(served):
    with pytest.raises(MotError, match="the server answered 404"):
        fetch_model("yolox-nano")


def test_offline_it_says_which_file_to_put_where_and_then_uses_it(small_model, cache, caplog):
    with pytest.raises(MotError, match=r"no connection.*/model/yolox_nano\.onnx") as raised:
        fetch_model("yolox-nano")
    assert f"put it at {cache / 'yolox_nano.onnx'}" in str(raised.value)
    assert "secret" not in str(raised.value) + caplog.text
    (cache / "yolox_nano.onnx").write_bytes(CONTENT)
    assert fetch_model("yolox-nano").read_bytes() == CONTENT


def test_a_wrong_certificate_is_named_as_the_cause(small_model, tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "mirror.pem")
    with serving(lambda request: request.send_file(CONTENT), certificate) as address:
        monkeypatch.setenv("MOT_MODEL_MIRROR", address.replace("//", "//user:secret@"))
        with pytest.raises(
            MotError, match=r"certificate cannot be verified: self.signed.*REQUESTS_CA_BUNDLE"
        ) as raised:
            fetch_model("yolox-nano")
        assert "secret" not in str(raised.value)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "absent.pem"))
        with pytest.raises(MotError, match=r"cannot download .*absent\.pem"):
            fetch_model("yolox-nano")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert fetch_model("yolox-nano").read_bytes() == CONTENT


def test_a_download_that_breaks_off_is_not_called_no_connection(monkeypatch):
    with serving(lambda request: request.send_file(CONTENT, stop_at=5)) as address:
        monkeypatch.setenv("MOT_MODEL_MIRROR", address)
        with pytest.raises(MotError, match=r"broke off|wrong checksum"):
            fetch_model("yolox-nano")


def test_other_users_of_the_cache_can_read_the_model(small_model, served):
    served.write_bytes(CONTENT)
    earlier = os.umask(0o022)
    try:
        assert fetch_model("yolox-nano").stat().st_mode & 0o777 == 0o644
    finally:
        os.umask(earlier)


def test_a_cache_that_cannot_be_made_is_reported(cache):
    cache.write_text("a file in the way")
    with pytest.raises(MotError, match="set MOT_CACHE"):
        fetch_model("yolox-nano")


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="there is yolox-nano"):
        fetch_model("yolox-huge")


def test_the_command_offline_fails_with_advice_and_writes_nothing(pictures, tmp_path, run_mot):
    done = run_mot("detect", pictures, "-o", tmp_path / "det.txt", "--detector", "yolox-nano")
    assert done.returncode == 1 and "put it at" in done.stderr.splitlines()[-1]
    assert "secret" not in done.stderr and not (tmp_path / "det.txt").exists()


def test_the_command_downloads_the_real_model_and_runs_it(data, served, cache, pictures, tmp_path, run_mot):
    served.write_bytes((data / "models" / "yolox_nano.onnx").read_bytes())
    done = run_mot("detect", pictures, "-o", tmp_path / "det.txt", "--detector", "yolox-nano")
    assert done.returncode == 0, done.stderr
    assert (cache / "yolox_nano.onnx").read_bytes() == served.read_bytes()
