"""Events to a web address, one POST for each."""

import hashlib
from collections.abc import Iterator, Sequence
from http import HTTPStatus

import requests

from mot.database.schema import Row
from mot.io.sources.addresses import identity_of
from mot.service.delivery.courier import DeliveryError, payload_of
from mot.service.secrets import origin_of
from mot.service.settings import WebhookSettings

_CONNECT_SECONDS, _ANSWER_SECONDS = 5.0, 30.0
_MOST_ANSWER_BYTES = 1 << 16
_KEY_LENGTH = 16


class Webhook:
    """`number` is its place in the file, and `repeat` how many before it have the same address."""

    def __init__(self, settings: WebhookSettings, number: int, repeat: int) -> None:
        digest = hashlib.sha256(identity_of(settings.url).encode(errors="replace")).hexdigest()
        self.name, self.key = (
            f"webhook {number} ({origin_of(settings.url)})",
            f"webhook {digest[:_KEY_LENGTH]} {repeat}",
        )
        self._url, self._session = settings.url, requests.Session()
        self._session.headers.update({"Content-Type": "application/json", **settings.headers})
        self._verify = str(settings.ca_file) if settings.ca_file else True

    def send(self, events: Sequence[Row]) -> Iterator[Row]:
        for event in events:
            status = self._post(payload_of(event))
            if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
                raise DeliveryError(f"answered with status {status}")
            yield event

    def close(self) -> None:
        self._session.close()

    def _post(self, payload: bytes) -> int:
        """A redirect is not followed, since it may turn a POST into a GET. The library's messages quote the address."""
        try:
            with self._session.post(
                self._url,
                payload,
                timeout=(_CONNECT_SECONDS, _ANSWER_SECONDS),
                allow_redirects=False,
                stream=True,
                verify=self._verify,
            ) as answer:
                next(answer.iter_content(_MOST_ANSWER_BYTES), None)  # A connection is kept only once it is read out.
                return answer.status_code
        except requests.exceptions.SSLError:
            raise DeliveryError("its certificate is not trusted, or it does not speak TLS; see ca_file") from None
        except requests.Timeout:
            raise DeliveryError("gave no answer in time") from None
        except requests.RequestException:
            raise DeliveryError("cannot connect, or the connection broke") from None


def webhooks_for(every: Sequence[WebhookSettings]) -> list[Webhook]:
    places = [identity_of(settings.url) for settings in every]
    return [Webhook(settings, row + 1, places[:row].count(places[row])) for row, settings in enumerate(every)]
