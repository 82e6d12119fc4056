"""The tables `[mqtt]` and `[[webhook]]` of the service's file."""

import re
import ssl
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from mot.errors import InputError
from mot.io.scene.cameras import path_of
from mot.io.scene.document import Table, shown
from mot.io.sources.addresses import normalise, scheme_of
from mot.service.settings import BrokerSettings, WebhookSettings

BROKER_KEYS = ("url", "topic", "ca_file", "cert_file", "key_file")
WEBHOOK_KEYS = ("url", "headers", "ca_file")

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TOPIC = re.compile(r"[^/+#$][^/+#]*(/[^/+#]+)*")
_HEADER_NAME, _HEADER_VALUE = re.compile(r"[\w-]+", re.ASCII), re.compile(r"[!-~]([ -~]*[!-~])?")


def broker_of(table: Table, folder: Path, where: str) -> BrokerSettings:
    url, advice = table.get("url"), 'write url = "mqtt://user:password@host:1883", or mqtts:// for TLS'
    if not isinstance(url, str) or (scheme := scheme_of(url)) not in _PORTS:
        raise InputError(f"{where}: url is missing, or is no MQTT address; {advice}")
    login, _, place = url.partition("://")[2].rpartition("@")
    host, port = _host_and_port(f"//{place}", f"{where}: url has no usable host and port; {advice}")
    if re.search("[/?#].", place):
        raise InputError(f"{where}: url goes on after its host; {advice}")
    topic = table.get("topic", BrokerSettings.topic)
    if not (isinstance(topic, str) and _TOPIC.fullmatch(topic) and topic.isprintable()):
        raise InputError(f'{where}: topic is {shown(topic)}; expected the start of each topic, as "home/mot"')
    files = {key: path_of(table, key, folder, where) for key in BROKER_KEYS if key.endswith("_file") and key in table}
    if files and scheme != "mqtts":
        raise InputError(f"{where}: {next(iter(files))} is for TLS; begin url with mqtts://")
    if "key_file" in files and "cert_file" not in files:
        raise InputError(f"{where}: has a key_file but no cert_file; give both")
    tls_context(where, **files)
    user, password = (unquote(part) or None for part in login.partition(":")[::2])
    return BrokerSettings(host, port or _PORTS[scheme], scheme == "mqtts", user, password, topic, **files)


def webhook_of(table: Table, folder: Path, where: str) -> WebhookSettings:
    url, advice = table.get("url"), 'write url = "http://host:9000/events", or https://'
    if not isinstance(url, str) or scheme_of(url) not in ("http", "https"):
        raise InputError(f"{where}: url is missing, or is no web address; {advice}")
    try:
        url = normalise(url)
    except InputError as error:
        raise InputError(f"{where}: url: {error}") from None
    _host_and_port(url, f"{where}: url has no usable host and port; {advice}")
    headers = table.get("headers", {})
    if not (isinstance(headers, dict) and all(map(_is_header, headers, headers.values()))):
        raise InputError(f'{where}: headers must be lines of plain text, as {{ Authorization = "Bearer ${{TOKEN}}" }}')
    ca_file = path_of(table, "ca_file", folder, where) if "ca_file" in table else None
    tls_context(where, ca_file)
    return WebhookSettings(url, headers, ca_file)


def tls_context(
    where: str, ca_file: Path | None = None, cert_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext:
    """It checks the server's certificate and name, against this machine's authorities unless there is a `ca_file`."""
    keys = "ca_file is not a readable certificate"
    try:
        context = ssl.create_default_context(cafile=ca_file)
        keys = "cert_file and key_file are not a readable certificate with its key, free of a passphrase,"
        if cert_file is not None:
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(f"{where}: {keys} in PEM format") from error
    return context


def _host_and_port(url: str, complaint: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        name = host.encode("idna").decode()
    except ValueError:  # It would quote the address.
        raise InputError(complaint) from None
    if not host or port == 0 or quote(name, safe=":%") != name:
        raise InputError(complaint)
    return host, port


def _is_header(name: str, value: object) -> bool:
    return bool(_HEADER_NAME.fullmatch(name) and isinstance(value, str) and _HEADER_VALUE.fullmatch(value))
