"""Certificates, odd colour tags, and what PyAV's own FFmpeg lacks. Every address is of this process, on loopback."""

import socket

import av
import numpy as np
import pytest

from mot.errors import InputError
from mot.io.sources.opening import open_source
from tests.footage import picture, write_video
from tests.web_server import self_signed, serving

MANIFEST = b'<?xml version="1.0"?><MPD profiles="urn:mpeg:dash:profile:isoff-live:2011"></MPD>'


@pytest.fixture
def send_clip(tmp_path):
    content = write_video(tmp_path / "clip.mp4", 5, movflags="faststart").read_bytes()
    return lambda request: request.send_file(content, ranges=True)


@pytest.mark.parametrize(("name", "cause"), [("IP:127.0.0.1", "self.signed"), ("DNS:another.invalid", "mismatch")])
def test_a_wrong_certificate_gets_one_warning_or_is_refused(name, cause, send_clip, tmp_path, monkeypatch, caplog):
    certificate = self_signed(tmp_path / "camera.pem", name)
    if cause == "mismatch":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with serving(send_clip, certificate) as address:
        address = address.replace("//", "//user:secret@") + "/clip.mp4"
        assert len(list(open_source(address))) == 5
        assert caplog.text.count("certificate cannot be verified") == 1
        for scheme in ("https", "rtsps", "rtmps"):
            with pytest.raises(InputError, match=f"certificate cannot be verified .*{cause}") as raised:
                open_source(address.replace("https", scheme), verify_tls=True)
    assert "secret" not in caplog.text + str(raised.value)


@pytest.mark.parametrize("verify_tls", [False, True])
def test_a_trusted_certificate_passes_in_silence(verify_tls, send_clip, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate := self_signed(tmp_path / "camera.pem")))
    with serving(send_clip, certificate) as address:
        assert len(list(open_source(f"{address}/clip.mp4", verify_tls=verify_tls))) == 5
    assert not caplog.text


def test_a_redirect_does_not_lead_around_the_refusal(send_clip, tmp_path):
    with (
        serving(send_clip, self_signed(tmp_path / "camera.pem")) as target,
        serving(lambda request: request.begin(302, Location=f"{target}/clip.mp4")) as address,
        pytest.raises(InputError, match="cannot connect"),
    ):
        open_source(f"{address}/clip.mp4", verify_tls=True)


def test_srt_and_dash_are_named_as_missing_from_pyavs_wheel(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as reserved, pytest.raises(InputError, match="built without SRT"):
        reserved.bind(("127.0.0.1", 0))
        open_source(f"srt://127.0.0.1:{reserved.getsockname()[1]}")
    (tmp_path / "a.mpd").write_bytes(MANIFEST)
    with serving(lambda request: request.send_file(MANIFEST)) as address:
        for source in (f"{address}/a.mpd?token=1", f"{address}/manifest", tmp_path / "a.mpd"):
            with pytest.raises(InputError, match=r"built without DASH|is DASH, which"):
                open_source(source)


@pytest.mark.parametrize("matrix", [8, 10, 11, 12, 13, 14, 17])
def test_video_with_a_rare_colour_matrix_is_decoded(matrix, tmp_path):
    with av.open(write_video(tmp_path / "plain.mp4", 2)) as plain, av.open(tmp_path / "a.mp4", "w") as tagged:
        original = plain.streams.video[0]
        stream = tagged.add_stream_from_template(original)
        tagger = av.BitStreamFilterContext(f"h264_metadata=matrix_coefficients={matrix}", original, stream)
        for packet in (new for old in plain.demux(original) if old.size for new in tagger.filter(old)):
            packet.stream = stream
            tagged.mux(packet)
    with av.open(tmp_path / "a.mp4") as written:
        assert next(written.decode(video=0)).colorspace == matrix
    images = [frame.image for frame in open_source(tmp_path / "a.mp4")]
    assert np.abs(np.subtract(images, [picture(0), picture(1)], dtype=float)).mean() < 6


def test_the_flag_makes_a_wrong_certificate_a_refusal(send_clip, tmp_path, run_mot):
    with serving(send_clip, self_signed(tmp_path / "camera.pem")) as address:
        done = run_mot("track", f"{address}/clip.mp4", "-o", tmp_path / "a.txt", "--verify-tls")
    assert done.returncode == 2 and "certificate cannot be verified" in done.stderr
