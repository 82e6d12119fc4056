"""Reading an HLS stream with every server's certificate checked.

FFmpeg does not pass `tls_verify` on to the connections for a playlist's parts, so they are fetched here.
"""

import io
import logging
import re
from functools import partial
from http import HTTPStatus
from urllib.parse import quote, unquote_to_bytes, urljoin, urlsplit, urlunsplit

import av
import requests
from av.container import InputContainer
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from mot.errors import InputError
from mot.io.sources.addresses import redact
from mot.io.sources.certificates import TRUSTING_ADVICE, trusted_file

MAX_PART_BYTES = 1 << 28

_ATTEMPTS = 3
_CHUNK_BYTES = 1 << 16
_PLAYLIST_START = b"#EXTM3U"
_REFERENCE = re.compile(r'^[^#\s][^\r\n]*|(?<=[:,]URI=")[^"\r\n]+', re.MULTILINE)
_ONE_CONNECTION_EACH = {"http_persistent": "0", "http_multiple": "0"}  # FFmpeg can reuse only connections of its own.
_WRONG_CERTIFICATE = re.compile("CertVerificationError|CertificateError")  # A mere break is an SSLError too.
_PROTOCOLS = "crypto,data,http,https,httpproxy,tcp,tls"
_log = logging.getLogger(__name__)


def open_playlist(address: str, options: dict[str, str], timeouts: tuple[float, float]) -> InputContainer:
    """`options` are FFmpeg's, and `timeouts` the seconds to connect and to read.

    A wrong certificate raises `InputError`, here or when the packets reach that part.
    """
    parts = _Parts(address, timeouts)
    playlist = io.BytesIO(parts.fetch(address, {}))
    playlist.name = str(address)
    options = options | _ONE_CONNECTION_EACH
    return av.open(playlist, "r", "hls", options, timeout=timeouts, metadata_errors="replace", io_open=parts.open)


class _Parts:
    """The playlists, segments and keys of one connection to a stream."""

    def __init__(self, address: str, timeouts: tuple[float, float]) -> None:
        self._name, self._timeouts = redact(address), timeouts
        self._cookies = requests.cookies.RequestsCookieJar()
        self._logins: dict[tuple[str, str], tuple[bytes, bytes]] = {}
        self._is_refused = self._has_warned = False

    def open(self, url: str, flags: int, options: dict[str, str]) -> io.BytesIO:
        """For FFmpeg, which passes over an empty segment. PyAV can hold only one exception, so one is raised."""
        try:
            return io.BytesIO(b"" if self._is_refused else self.fetch(url, options))
        except InputError:
            self._is_refused = True
            raise

    def fetch(self, url: str, options: dict[str, str]) -> bytes:
        """Empty if it cannot be had. `options` are FFmpeg's, with the range of bytes and the key if there are any."""
        read = self._through_ffmpeg if url.startswith(("crypto", "data:")) else self._get
        for _ in range(_ATTEMPTS):
            try:
                return read(url, options)
            except requests.exceptions.SSLError as error:
                if _WRONG_CERTIFICATE.search(str(error)):
                    host = urlsplit(str(getattr(error.request, "url", url))).hostname
                    cause = f"its playlist leads to {host}, whose certificate cannot be verified"
                    raise InputError(f"{self._name}: {cause}; {TRUSTING_ADVICE}") from None
            except InputError:
                raise
            except (OSError, ValueError, av.FFmpegError):  # Their messages quote the address.
                continue
        if not self._has_warned:
            _log.warning(f"{self._name}: a part of the stream cannot be fetched, and is left out")
        self._has_warned = True
        return b""

    def _get(self, url: str, options: dict[str, str]) -> bytes:
        start, end = int(options.get("offset", 0)), options.get("end_offset")
        headers = {"Range": f"bytes={start}-{int(end) - 1}"} if end else {}
        with requests.Session() as session:
            session.cookies = self._cookies
            with self._answer(session, url, headers) as response:
                response.raise_for_status()
                content = bytearray()
                for chunk in response.iter_content(_CHUNK_BYTES):
                    content += chunk
                    self._check_size(content)
        if end and response.status_code != HTTPStatus.PARTIAL_CONTENT:
            content = content[start : int(end)]
        return _with_whole_addresses(content, response.url) if content.startswith(_PLAYLIST_START) else bytes(content)

    def _answer(self, session: requests.Session, url: str, headers: dict[str, str]) -> requests.Response:
        """A password goes only to the server that it was given for, and only in the form that the server asks for."""
        get = partial(session.get, headers=headers, timeout=self._timeouts, verify=trusted_file(), stream=True)
        parts = urlsplit(url)
        if parts.username is not None:
            self._logins[_server(url)] = (unquote_to_bytes(parts.username), unquote_to_bytes(parts.password or ""))
        response = get(urlunsplit(parts._replace(netloc=_server(url)[1])))
        if response.status_code != HTTPStatus.UNAUTHORIZED or not (login := self._logins.get(_server(response.url))):
            return response
        response.close()
        if "digest" in response.headers.get("WWW-Authenticate", "").lower():
            return get(response.url, auth=HTTPDigestAuth(*(word.decode(errors="replace") for word in login)))
        return get(response.url, auth=HTTPBasicAuth(*login))

    def _through_ffmpeg(self, url: str, options: dict[str, str]) -> bytes:
        """An encrypted segment, or a key that is written out in the playlist. On its own, FFmpeg does verify."""
        kind, _, inner = url.partition("+")
        if kind == "crypto" and (login := self._logins.get(_server(inner))):
            url = url.replace("://", f"://{quote(login[0], safe='')}:{quote(login[1], safe='')}@", 1)
        given = options | {"tls_verify": "1", "ca_file": trusted_file(), "protocol_whitelist": _PROTOCOLS}
        content = bytearray()
        try:
            with av.open(url, "r", "data", given, timeout=self._timeouts) as container:
                for packet in container.demux():
                    content += bytes(packet)
                    self._check_size(content)
        except av.FFmpegError:
            if kind == "crypto":
                self._get(inner, {"end_offset": "1"})  # FFmpeg reports a wrong certificate as any other fault.
            raise
        return bytes(content)

    def _check_size(self, content: bytearray) -> None:
        if len(content) > MAX_PART_BYTES:
            raise InputError(f"{self._name}: a segment is larger than the limit of {MAX_PART_BYTES >> 20} MB")


def _server(url: str) -> tuple[str, str]:
    """The scheme, and the host with its port."""
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.rpartition("@")[2].lower()


def _with_whole_addresses(playlist: bytearray, base: str) -> bytes:
    """FFmpeg does not learn of a redirect, so it would look for the parts in the wrong place."""
    text = playlist.decode(errors="surrogateescape")
    return _REFERENCE.sub(lambda found: urljoin(base, found[0]), text).encode(errors="surrogateescape")
