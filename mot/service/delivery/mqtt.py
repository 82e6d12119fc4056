"""Events to an MQTT broker, which also learns whether the service is there."""

import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from mot.database.schema import Row
from mot.service.delivery.courier import DeliveryError, payload_of
from mot.service.delivery.reading import tls_context
from mot.service.settings import BrokerSettings

_AT_LEAST_ONCE = 1
_KEEP_ALIVE = 15  # Seconds. The broker gives up a silent service after half as long again.
_ANSWER_SECONDS = 15.0
_GOODBYE_SECONDS = 1.0


class Broker:
    """With the same `client_id` each time, a new connection ends a forgotten one before it says `online`."""

    key = "mqtt"

    def __init__(self, settings: BrokerSettings, client_id: str) -> None:
        self.name, self._settings, self._client_id = f"MQTT broker {settings.host}:{settings.port}", settings, client_id
        self._connection: _Connection | None = None

    def send(self, events: Sequence[Row]) -> Iterator[Row]:
        try:
            connection = self._connection = self._connection or _Connection(self._settings, self._client_id)
            connection.check()
            numbers = [connection.publish(f"{one['camera']}/{one['event']}", payload_of(one)) for one in events]
            for number, event in zip(numbers, events, strict=True):
                connection.await_receipt(number, _ANSWER_SECONDS)
                yield event
        except DeliveryError:
            self._drop()
            raise

    def close(self) -> None:
        if self._connection is not None:
            with suppress(DeliveryError):  # A will is sent only for a connection that breaks.
                self._connection.await_receipt(self._connection.announce("offline"), _GOODBYE_SECONDS)
        self._drop()

    def _drop(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None


class _Connection:
    """One unbroken connection. It never reconnects by itself, since the store decides what is sent again."""

    def __init__(self, settings: BrokerSettings, client_id: str) -> None:
        self._topic, self._news = settings.topic, threading.Condition()
        self._receipts: set[int] = set()
        self._failure: str | None = None
        self._is_accepted = False
        client = self._client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.on_connect, client.on_disconnect, client.on_publish = self._on_connect, self._on_end, self._on_receipt
        client.will_set(f"{self._topic}/available", "offline", _AT_LEAST_ONCE, retain=True)
        if settings.user is not None or settings.password is not None:
            client.username_pw_set(settings.user or "", settings.password)
        if settings.uses_tls:
            client.tls_set_context(tls_context("[mqtt]", settings.ca_file, settings.cert_file, settings.key_file))
        try:
            client.connect(settings.host, settings.port, _KEEP_ALIVE)
        except ssl.SSLCertVerificationError as error:
            raise DeliveryError(f"its certificate is not trusted ({error.verify_message}); see ca_file") from error
        except OSError as error:
            raise DeliveryError(f"cannot connect: {error.strerror or error}") from error
        client.loop_start()
        try:
            self._await(lambda: self._is_accepted, _ANSWER_SECONDS)
            self.await_receipt(self.announce("online"), _ANSWER_SECONDS)
        except DeliveryError:
            self.close()
            raise

    def check(self) -> None:
        if self._failure is not None:
            raise DeliveryError(self._failure)

    def publish(self, topic: str, payload: bytes | str, *, retain: bool = False) -> int:
        """Returns the number that its receipt will have."""
        return self._client.publish(f"{self._topic}/{topic}", payload, _AT_LEAST_ONCE, retain).mid

    def announce(self, state: str) -> int:
        return self.publish("available", state, retain=True)

    def await_receipt(self, number: int, seconds: float) -> None:
        self._await(lambda: number in self._receipts, seconds)
        self._receipts.discard(number)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _await(self, condition: Callable[[], bool], seconds: float) -> None:
        with self._news:
            self._news.wait_for(lambda: condition() or self._failure, seconds)
            if not condition():
                raise DeliveryError(self._failure or f"gave no answer within {seconds:g} s")

    def _on_connect(self, client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        with self._news:
            self._is_accepted = not reason.is_failure
            self._failure = None if self._is_accepted else f"refused the connection: {reason}"
            self._news.notify_all()

    def _on_end(self, client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        with self._news:
            self._failure = self._failure or "closed the connection"
            self._news.notify_all()

    def _on_receipt(self, client: Client, data: Any, number: int, reason: Any, properties: Any) -> None:
        with self._news:
            self._receipts.add(number)
            self._news.notify_all()
