"""A web server on loopback, and the ways in which real ones send video."""

import re
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Request(BaseHTTPRequestHandler):
    def do_GET(self):
        with suppress(OSError):
            self.server.answer(self)

    def log_message(self, *_):
        pass

    def begin(self, status=200, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()

    def send_file(self, content, *, ranges=False, length=True, stop_at=None):
        """With `stop_at`, the connection closes at that byte of the file."""
        headers = {"Accept_Ranges": "bytes"} if ranges else {}
        asked = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", "")) if ranges else None
        start = int(asked[1]) if asked else 0
        if asked:
            headers["Content_Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        if length:
            headers["Content_Length"] = len(content) - start
        self.begin(206 if asked else 200, **headers)
        self.wfile.write(content[start:stop_at])

    def send_paced(self, parts, seconds, **headers):
        """One part every `seconds`, with no length stated."""
        self.begin(**headers)
        started = time.monotonic()
        for index, part in enumerate(parts):
            time.sleep(max(started + index * seconds - time.monotonic(), 0))
            self.wfile.write(part)


def self_signed(path, name="IP:127.0.0.1"):
    """A certificate for `name`, with its key beside it."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", path.with_suffix(".key")]
    subject = ["-subj", "/CN=camera", "-addext", f"subjectAltName={name}"]
    subprocess.run(["openssl", "req", "-x509", *key, *subject, "-out", path], check=True, capture_output=True)
    return path


@contextmanager
def serving(answer, certificate=None):
    """The address of a server that calls `answer` with each `Request`. With a `certificate`, it speaks TLS."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Request) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.answer = answer
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class LivePlaylist:
    """Answers for the HLS recording in `folder` as if it were being made now. Two segments exist at the start."""

    def __init__(self, folder, seconds):
        self.folder, self.seconds, self.started = folder, seconds, None
        self.segments = re.findall(r"#EXTINF.*\n.*\n", (folder / "a.m3u8").read_text())

    def __call__(self, request):
        if not request.path.endswith(".m3u8"):
            return request.send_file((self.folder / request.path[1:]).read_bytes())
        self.started = self.started or time.monotonic()
        ready = 2 + int((time.monotonic() - self.started) / self.seconds)
        text = f"#EXTM3U\n#EXT-X-TARGETDURATION:{self.seconds}\n" + "".join(self.segments[:ready])
        request.send_file((text + "#EXT-X-ENDLIST\n" * (ready >= len(self.segments))).encode())
