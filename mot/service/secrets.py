"""Taking secrets from the environment, and keeping them out of what is shown or stored."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

from mot.errors import InputError
from mot.io.sources.addresses import normalise, redact, scheme_of

_VARIABLE = re.compile(r"\$\$\{|\$\{([^}]*)\}")
_LOGIN = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://(.*)@", re.DOTALL)
_ORIGIN = re.compile(r"[^/]*//[^/?#]*")


def expanded(value: Any, where: str) -> Any:
    """A key's value with each `${NAME}` filled in. `$${` stands for a plain `${`."""
    if isinstance(value, list):
        return [expanded(item, where) for item in value]
    if isinstance(value, dict):
        return {name: expanded(item, where) for name, item in value.items()}
    if not isinstance(value, str):
        return value
    login = _LOGIN.match(value)

    def filled(found: re.Match[str]) -> str:
        if found[1] is None:
            return "${"
        if found[1] not in os.environ:
            raise InputError(f"{where} needs the environment variable {found[1]}, which is not set")
        text = os.environ[found[1]]
        is_in_login = login is not None and login.start(1) <= found.start() < login.end(1)
        return quote(text, safe=":", errors="surrogateescape") if is_in_login else text

    return _VARIABLE.sub(filled, value)


def origin_of(address: str) -> str:
    """The scheme, host and port. Some cameras and most webhooks have their secret in the path."""
    found = _ORIGIN.match(redact(address))
    return found[0] if found else "***"


class Secrets:
    """Messages about a stream name it by `redact`, which keeps its path. This takes the path out too."""

    def __init__(self, sources: Iterable[object]) -> None:
        addresses = [normalise(source) for source in sources if isinstance(source, str) and scheme_of(source)]
        shown = {redact(address): origin_of(address) for address in addresses}
        self._shown = sorted(shown.items(), key=lambda pair: -len(pair[0]))

    def hidden_in(self, text: str) -> str:
        for address, origin in self._shown:
            text = text.replace(address, origin)
        return text

    @contextmanager
    def kept_from_the_log(self) -> Iterator[None]:
        def hide(record: logging.LogRecord) -> bool:
            record.msg, record.args = self.hidden_in(record.getMessage()), ()
            return True

        handlers = [*logging.getLogger("mot").handlers, *logging.getLogger().handlers]
        for handler in handlers:
            handler.addFilter(hide)
        try:
            yield
        finally:
            for handler in handlers:
                handler.removeFilter(hide)
