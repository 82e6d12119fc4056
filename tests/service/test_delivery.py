"""From the store to a real broker and a real web server."""

import time
from contextlib import closing, contextmanager

import pytest

from mot.database.pruning import Limits
from mot.database.reading import Reader
from mot.database.writer import Writer
from mot.service.delivery.courier import couriers_for
from mot.service.delivery.mqtt import Broker
from mot.service.delivery.webhook import webhooks_for
from mot.service.settings import BrokerSettings, WebhookSettings
from tests.runs.processes import wait_until
from tests.service.receivers import PASSWORD, USER, free_port
from tests.service.running import faults_of
from tests.service.simulation import START, SimulatedCamera


@pytest.fixture
def writer(tmp_path):
    with closing(Writer(tmp_path / "mot.db", Limits(), lambda: START)) as opened:
        yield opened


@contextmanager
def delivering(writer, *receivers):
    with closing(Reader(writer.path)) as reader:
        couriers = couriers_for(receivers, writer, reader)
    for courier in couriers:
        courier.start()
    yield couriers
    for courier in couriers:
        courier.leave()
        courier.join(60)
    wait_until(lambda: not writer.waiting_rows)


def webhook_at(url, **more):
    return webhooks_for([WebhookSettings(url, **more)])[0]


def store_visits(camera, writer, count):
    camera.watch(20 * count)
    wait_until(lambda: not writer.waiting_rows and writer.newest_event)


def test_a_receiver_that_hangs_holds_up_neither_the_camera_nor_another_receiver(writer, broker, webhook):
    webhook.is_answering.clear()
    mqtt = Broker(BrokerSettings("127.0.0.1", broker.port, user=USER, password=PASSWORD), "test")
    with delivering(writer, mqtt, webhook_at(webhook.url, headers={"Authorization": "Bearer key"})) as (_, slow):
        camera = SimulatedCamera(writer)
        camera.watch(200)
        camera.go_down(120)
        wait_until(lambda: broker.events and broker.events[-1]["event"] == "down")
        assert webhook.events == [] and slow.waiting == len(broker.events) > 50
        webhook.is_answering.set()
        wait_until(lambda: not slow.waiting)
    assert faults_of(writer.path, broker, webhook) == []
    assert webhook.requests[0][1].items() >= {"Authorization": "Bearer key", "Content-Type": "application/json"}.items()


@pytest.mark.parametrize("status", [302, 404, 500])
def test_an_event_is_sent_until_it_is_taken(writer, webhook, status):
    webhook.status = status
    with delivering(writer, webhook_at(webhook.url)) as (courier,):
        store_visits(SimulatedCamera(writer), writer, 1)
        wait_until(lambda: courier.trouble == f"answered with status {status}")
        webhook.status = 200
        wait_until(lambda: not courier.waiting and courier.trouble is None)
    assert [event["event"] for event in webhook.events] == ["up", "start", "enter", "exit", "cross", "flow", "end"]


def test_a_mended_address_gets_what_was_missed_and_a_further_webhook_only_what_is_new(writer, webhook):
    camera = SimulatedCamera(writer)
    with delivering(writer, webhook_at(f"http://127.0.0.1:{free_port()}")):
        store_visits(camera, writer, 1)
    missed = writer.newest_event
    with delivering(writer, *webhooks_for([WebhookSettings(f"{webhook.url}/{name}") for name in "ab"])) as couriers:
        store_visits(camera, writer, 1)
        wait_until(lambda: writer.newest_event > missed and not any(courier.waiting for courier in couriers))
    paths = [path for path, _ in webhook.requests]
    assert (paths.count("/a"), paths.count("/b")) == (writer.newest_event, writer.newest_event - missed)


def test_a_wrong_password_and_an_unknown_certificate_are_named(writer, broker):
    for settings, cause in (
        (
            BrokerSettings("127.0.0.1", broker.port, user=USER, password="wrong"),
            "refused the connection: Not authorized",
        ),
        (BrokerSettings("127.0.0.1", broker.tls_port, True, USER, PASSWORD), "its certificate is not trusted"),
    ):
        with delivering(writer, Broker(settings, "test")) as (courier,):
            assert wait_until(lambda: courier.trouble).startswith(cause)
    assert broker.messages == []


def test_an_idle_service_is_online_again_after_the_broker_restarts(writer, broker):
    settings = BrokerSettings("127.0.0.1", broker.port, user=USER, password=PASSWORD)
    with delivering(writer, Broker(settings, "test")) as (courier,):
        wait_until(lambda: broker.availability == ["online"])
        broker.stop()
        wait_until(lambda: courier.trouble)
        restarted = time.time()
        broker.start()
        wait_until(
            lambda: broker.messages[-1][0] > restarted and broker.availability[-1] == "online" and not courier.trouble
        )
    wait_until(lambda: broker.availability[-1] == "offline")
