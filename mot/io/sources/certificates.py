"""Checking a stream's TLS certificate, which FFmpeg does not do unless it is told to."""

import logging
import os
import socket
import ssl
from urllib.parse import urlsplit

from mot.errors import InputError
from mot.io.sources.addresses import redact

TRUSTING_ADVICE = "if you trust it, name its issuer's certificate file in SSL_CERT_FILE"

_PORTS = {"https": 443, "rtsps": 322, "rtmps": 443}
_HANDSHAKE_SECONDS = 5.0
_log = logging.getLogger(__name__)


class VerifiedAddress(str):
    """A URL to which every connection, also after an outage, needs a valid certificate."""


def check_certificate(address: str) -> None:
    """Refuse a `VerifiedAddress` whose certificate is wrong, and warn of any other. No password is sent."""
    if (fault := _fault(address)) is None:
        return
    cause = f"{redact(address)}: its certificate cannot be verified ({fault})"
    if isinstance(address, VerifiedAddress):
        raise InputError(f"{cause}; {TRUSTING_ADVICE}")
    remedy = "to refuse it, give --verify-tls, or for mot watch set verify_tls = true"
    _log.warning(f"{cause}; going on, since cameras often sign their own; {remedy}")


def verifying_options(address: str) -> dict[str, str]:
    """FFmpeg's options for one connection."""
    if not isinstance(address, VerifiedAddress):
        return {}
    check_certificate(address)  # FFmpeg would report only an input/output error.
    return {"tls_verify": "1", "ca_file": trusted_file()}


def _fault(address: str) -> str | None:
    try:
        parts = urlsplit(address)
        if parts.scheme not in _PORTS or not parts.hostname:
            return None
        context, place = _context(), (parts.hostname, parts.port or _PORTS[parts.scheme])
        with socket.create_connection(place, _HANDSHAKE_SECONDS) as plain:
            context.wrap_socket(plain, server_hostname=parts.hostname).close()
    except InputError:
        raise
    except ssl.SSLCertVerificationError as error:
        return error.verify_message.rstrip(".")
    except ssl.SSLError as error:
        return f"the TLS handshake failed: {(error.reason or 'unknown cause').lower().replace('_', ' ')}"
    except (OSError, ValueError):
        pass  # The connection itself will fail, and say why.
    return None


def _context() -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=trusted_file())
    except OSError as error:
        raise InputError(f"{trusted_file()}: cannot be read as certificates; check SSL_CERT_FILE") from error


def trusted_file() -> str:
    """The path of the certificates of those issuers that are trusted."""
    from requests.certs import where

    return os.environ.get("SSL_CERT_FILE") or ssl.get_default_verify_paths().cafile or where()
