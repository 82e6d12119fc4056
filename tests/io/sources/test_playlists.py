"""HLS with `verify_tls`. Every address is of this process, on loopback."""

import base64
import re
import subprocess
import zlib
from contextlib import closing

import pytest

from mot.errors import InputError
from mot.io.sources.opening import open_source
from tests.footage import write_video
from tests.web_server import LivePlaylist, self_signed, serving

FRAMES = 100
KEY = b"0123456789abcdef"
KINDS = {
    "plain": {},
    "fragmented MP4": {"hls_segment_type": "fmp4"},
    "byte ranges": {"hls_flags": "single_file"},
    "encrypted": {},
}


def write_stream(folder, kind="plain"):
    """Five segments."""
    folder.mkdir()
    playlist = write_video(folder / "a.m3u8", FRAMES, hls_time="0.8", hls_list_size="0", **KINDS[kind])
    if kind == "encrypted":
        (folder / "a.key").write_bytes(KEY)
        for segment in folder.glob("*.ts"):
            command = ["openssl", "enc", "-aes-128-cbc", "-K", KEY.hex(), "-iv", KEY.hex(), "-in", segment]
            segment.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
        key = f'#EXT-X-KEY:METHOD=AES-128,URI="a.key",IV=0x{KEY.hex()}\n'
        playlist.write_text(playlist.read_text().replace("#EXTINF", f"{key}#EXTINF", 1))
    return playlist


def files_in(folder, asked=None):
    def answer(request):
        if asked is not None:
            asked.append(request.path)
        if not (path := folder / request.path[1:]).is_file():
            return request.send_error(404)
        # A server may ignore a range. This one does so for the first.
        if wanted := re.fullmatch(r"bytes=([1-9]\d*)-(\d+)", request.headers.get("Range", "")):
            part = path.read_bytes()[int(wanted[1]) : int(wanted[2]) + 1]
            request.begin(206, Content_Length=len(part))
            return request.wfile.write(part)
        return request.send_file(path.read_bytes())

    return answer


def contents(source):
    return [zlib.crc32(frame.image.tobytes()) for frame in source]


@pytest.fixture
def trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate := self_signed(tmp_path / "trusted.pem")))
    return certificate


@pytest.fixture
def expected(tmp_path):
    return contents(open_source(write_stream(tmp_path / "expected")))


@pytest.mark.parametrize("kind", KINDS)
def test_a_trusted_stream_gives_every_frame_behind_a_redirect_and_a_password(tmp_path, trusted, expected, kind, caplog):
    write_stream(tmp_path / "moved", kind)
    (tmp_path / "moved" / "all.m3u8").write_text("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000\na.m3u8\n")

    def answer(request):
        if request.headers["Authorization"] != f"Basic {base64.b64encode(b'me:a#b').decode()}":
            return request.begin(401, WWW_Authenticate='Basic realm="camera"', Content_Length=0)
        if request.path == "/all.m3u8":
            return request.begin(302, Location=f"{with_login}/moved/all.m3u8")
        return files_in(tmp_path)(request)

    with serving(answer, trusted) as address:
        with_login = address.replace("//", "//me:a%23b@")
        assert contents(open_source(f"{with_login}/all.m3u8", verify_tls=True)) == expected
    assert not caplog.text


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("plain", r"a0\.ts"),
        ("plain", r"a4\.ts"),
        ("fragmented MP4", r"init\.mp4"),
        ("encrypted", r"a\.key"),
        ("encrypted", r"a4\.ts"),
    ],
)
def test_a_part_on_a_server_with_a_wrong_certificate_is_refused(tmp_path, trusted, kind, part, capfd):
    playlist, asked = write_stream(folder := tmp_path / "stream", kind), []
    with (
        serving(files_in(folder, asked), self_signed(tmp_path / "other.pem")) as other,
        serving(files_in(folder), trusted) as address,
    ):
        playlist.write_text(re.sub(part, rf"{other}/\g<0>", playlist.read_text()))
        with pytest.raises(InputError, match=r"leads to 127\.0\.0\.1, whose certificate cannot be verified"):
            list(open_source(f"{address}/a.m3u8", verify_tls=True))
        assert not asked and not capfd.readouterr().err
        assert len(list(open_source(f"{address}/a.m3u8"))) == FRAMES


def test_a_live_stream_gives_every_frame_once_and_ends_with_its_playlist(tmp_path, trusted, expected):
    with serving(LivePlaylist(write_stream(tmp_path / "stream").parent, 1), trusted) as address:
        source = open_source(f"{address}/a.m3u8", verify_tls=True)
        assert source.is_live and contents(source) == expected


def test_a_wrong_certificate_in_a_live_stream_is_an_outage(tmp_path, trusted, caplog):
    playlist, asked = write_stream(folder := tmp_path / "stream"), []

    class OutageError(Exception):
        pass

    def stop_once_refused(_):
        if "certificate cannot be verified" in caplog.text:
            raise OutageError

    with serving(files_in(folder, asked), self_signed(tmp_path / "other.pem")) as other:
        playlist.write_text(playlist.read_text().replace("a4.ts", f"{other}/a4.ts"))
        with serving(LivePlaylist(folder, 1), trusted) as address:
            source = open_source(f"{address}/a.m3u8", verify_tls=True)
            source.call_in_outages(stop_once_refused)
            with pytest.raises(OutageError), closing(iter(source)) as frames:
                list(frames)
    assert not asked


def test_a_missing_segment_is_left_out_with_a_warning(tmp_path, trusted, caplog):
    write_stream(folder := tmp_path / "stream").with_name("a3.ts").unlink()
    with serving(files_in(folder), trusted) as address:
        assert len(list(open_source(f"{address}/a.m3u8", verify_tls=True))) == FRAMES * 4 // 5
    assert "cannot be fetched, and is left out" in caplog.text
