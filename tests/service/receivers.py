"""A real `mosquitto` and a web server on loopback. Both note what they get, and can be stopped and started again."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.runs.processes import wait_until

USER, PASSWORD = "watcher", "p@ss/w:rd#%41-s3cret"


def find_mosquitto():
    return shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def write_certificate(folder):
    """One for 127.0.0.1 that signs itself. Returns its file and that of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*request.split(), *names, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


class Mosquitto:
    """A context manager. It needs a password, and speaks TLS on `tls_port`.

    `messages` has the time, topic and text of all that its subscriber got, whose session outlives a restart.
    """

    def __init__(self, folder):
        self.port, self.tls_port, self.messages = free_port(), free_port(), []
        self.certificate, key = write_certificate(folder)
        subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "passwords", USER, PASSWORD], check=True)
        self._settings = folder / "mosquitto.conf"
        self._settings.write_text(
            f"user {getpass.getuser()}\npassword_file {folder}/passwords\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {folder}/\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\ncertfile {self.certificate}\nkeyfile {key}\n"
        )

    def __enter__(self):
        self.start()
        subscribed = threading.Event()
        client = self._client = Client(CallbackAPIVersion.VERSION2, "listener", clean_session=False)
        client.username_pw_set(USER, PASSWORD)
        client.reconnect_delay_set(1, 1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, got: self.messages.append((time.time(), got.topic, got.payload.decode()))
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        wait_until(subscribed.is_set)
        return self

    def __exit__(self, *error):
        self._client.disconnect()
        self._client.loop_stop()
        self.stop()

    def start(self):
        self._process = subprocess.Popen([find_mosquitto(), "-c", self._settings], stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port) and is_listening(self.tls_port), 60)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    @property
    def events(self):
        return [json.loads(text) for _, topic, text in self.messages if not topic.endswith("/available")]

    @property
    def availability(self):
        return [text for _, topic, text in self.messages if topic == "mot/available"]


class WebhookServer:
    """A context manager. It answers with `status` once it `is_answering`, and keeps the `events` that it took."""

    def __init__(self):
        self.port, self.status, self.events, self.requests = free_port(), 200, [], []
        self.is_answering = threading.Event()
        self.is_answering.set()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.is_answering.set()
        self.stop()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                event, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), owner.status
                owner.requests.append((self.path, dict(self.headers)))
                owner.is_answering.wait()
                owner.events += [event] * (status == 200)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self._server.handle_error = lambda *_: None  # The sender may be killed at any moment.
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
