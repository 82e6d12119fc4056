"""Stream addresses, and keeping their secrets out of everything that is shown or stored."""

import re
from urllib.parse import quote

from mot.errors import InputError

STREAM_SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https", "rtp", "udp", "tcp")
_IN_SOME_BUILDS = ("srt",)  # Of FFmpeg, and not in the one that PyAV's wheels carry.

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]*)://", re.IGNORECASE)
_START = re.compile(r"\s*[a-z][a-z0-9+.-]+:[/\\]+", re.IGNORECASE)  # Also one that is mistyped, but not a drive.
_SURELY_A_HOST = re.compile(r"(localhost|\d+(\.\d+){3}|\[[0-9a-f:.]+\])(:\d+)?", re.IGNORECASE)
_USER_AND_NO_PORT = re.compile(r"[^:@]*:(?!\d+$)[^@]*")
_HOST_OR_LOGIN = re.compile(r"[^/\\?#]*:(?![/\\])|[^/\\?#]{2,}:|\d+(\.\d+){3}/")
_VALUES = re.compile(r"(?<=[?=]).+", re.DOTALL)
_QUERY = re.compile(r"(?<=\?).+", re.DOTALL)

# Up to the last @, because people paste passwords that hold @, / or # without escaping them.
_USER_AND_PASSWORD = re.compile(r"^(\s*[a-z][a-z0-9+.-]*:[/\\]+|(?=[^/@]*:)).*@", re.IGNORECASE | re.DOTALL)
_LOGIN_PARAMETER = re.compile(r"((?:pass|pwd|pw|token|secret|key|auth|sig|credential)[a-z]*=)[^&]*", re.IGNORECASE)


def scheme_of(address: str) -> str | None:
    """The lower-case scheme of a URL; None for anything else."""
    found = _SCHEME.match(address)
    return found[1].lower() if found else None


def normalise(address: str) -> str:
    """A stream's URL as FFmpeg must have it: with a lower-case scheme, and `/`, `?` and `#` escaped in a password.

    FFmpeg would end the host at such a character, and send the rest of the password to a host named like the user.
    """
    scheme, rest = scheme_of(address), address.partition("://")[2]
    if scheme not in (*STREAM_SCHEMES, *_IN_SOME_BUILDS):
        raise InputError(f"{redact(address)}: unknown kind of address; use one of {', '.join(STREAM_SCHEMES)}")
    if _is_host_clear(rest):
        return f"{scheme}://{rest}"
    if rest.count("@") > 1 or not _USER_AND_NO_PORT.fullmatch(_authority(rest)):
        raise InputError(
            f"{scheme}://***: cannot tell the password from the host; "
            "in a password write / as %2F, ? as %3F and # as %23, and after the host write @ as %40"
        )
    login, _, place = rest.partition("@")
    return f"{scheme}://{quote(login, safe=':%')}@{place}"


def redact(address: str) -> str:
    """`address` without its user and password, and starred from its query, or the first value in its path, onwards."""
    start = found[0] if (found := _START.match(address)) else ""
    rest = address[len(start) :]
    if not start and not _HOST_OR_LOGIN.match(rest):
        return _QUERY.sub("***", address)  # More likely a file, whose name may hold @ and =.
    if _is_host_clear(rest):
        login_length = _authority(rest).rfind("@") + 1
    else:
        login_length = rest.rfind("@") + 1
        if re.search("[?=]", rest[:login_length]):
            return start + "***"  # Either side of that @ may be the secret.
    return start + _VALUES.sub("***", rest[login_length:])


def identity_of(address: str) -> str:
    """What stays the same when a stream's password changes. Checkpoints hold its digest, so it is never to change.

    It is not safe to show: it keeps the query, which may name the channel.
    """
    start, end = (found.end(1), found.end()) if (found := _USER_AND_PASSWORD.match(address)) else (0, 0)
    if any(secret.end(1) < end <= secret.end() for secret in _LOGIN_PARAMETER.finditer(address)):
        return address[:start] + "***"
    return _LOGIN_PARAMETER.sub(r"\1***", address[:start] + address[end:])


def _authority(rest: str) -> str:
    return re.split("[/?#]", rest, maxsplit=1)[0]


def _is_host_clear(rest: str) -> bool:
    """Whether every @ after the first `/`, `?` or `#` belongs to the path or query. `rest` follows the scheme."""
    authority = _authority(rest)
    if "@" not in rest[len(authority) :] or _SURELY_A_HOST.fullmatch(authority.rpartition("@")[2]):
        return True
    return ":" not in authority and ("." in authority or ":" not in rest.rpartition("@")[0])
