"""`mot watch` as a process, with real streams and a real broker. `scripts/benchmarks/service.py` has the long forms."""

import json
import resource
import sys

import pytest

from tests import rtsp_server
from tests.runs.processes import wait_until
from tests.service.receivers import PASSWORD, USER, free_port
from tests.service.running import WITH_FIGURES, Service, faults_of

TOKEN = "t0ken-in-a-path"
SETTINGS = """
[mqtt]
url = "mqtts://{user}:${{MQTT_PASSWORD}}@127.0.0.1:{broker.tls_port}"
ca_file = "{broker.certificate}"

[[webhook]]
url = "{webhook.url}/api/${{TOKEN}}"

[[camera]]
name = "front door"
source = "{camera.url}"
scene = "{scene}"

[[camera]]
name = "dead"
source = "rtsp://viewer:${{TOKEN}}@127.0.0.1:{port}/${{TOKEN}}"
"""


def await_more(service, kind):
    where = f"camera = 'front door' AND event = '{kind}'"
    so_far = len(service.events(where))
    return lambda: wait_until(lambda: len(service.events(where)) > so_far)


def test_every_event_arrives_in_order_across_kills_and_outages(broker, webhook, camera, clip, tmp_path):
    parts = {"broker": broker, "webhook": webhook, "camera": camera, "scene": clip.with_name("scene.toml")}
    with Service(tmp_path, SETTINGS.format(user=USER, port=free_port(), **parts), WITH_FIGURES, TOKEN=TOKEN) as service:
        wait_until(lambda: any(event["event"] == "cross" for event in broker.events))
        assert service.get("/healthz")[0] == 200 and service.get("/pictures")[0] == 404
        wait_until(lambda: "cannot connect" in service.health()["cameras"]["dead"])
        assert service.metric("mot_camera_up") == {"front door": 1, "dead": 0}
        assert service.metric("mot_camera_last_frame_timestamp_seconds")["front door"] > 0
        shown = [service.get(path)[1] for path in ("/healthz", "/metrics")]

        service.kill()
        wait_until(lambda: broker.availability == ["online", "offline"])
        broker.stop(), webhook.stop()
        a_start = await_more(service, "start")
        service.start()
        a_start()

        going_down, coming_up = await_more(service, "down"), await_more(service, "up")
        camera.stop()
        going_down()
        wait_until(lambda: service.get("/healthz")[0] == 503)
        camera.start()
        coming_up()

        service.kill()
        broker.start(), webhook.start()
        a_start = await_more(service, "start")
        service.start()
        a_start()
        going_down = await_more(service, "down")
        camera.stop()  # So that no event is left to come as the service stops.
        going_down()
        last = service.events()[-1]["uid"]
        wait_until(lambda: all(last in [event["uid"] for event in one.events] for one in (broker, webhook)))
        assert service.stop() == 0
        camera.start()

    assert faults_of(service.store, broker, webhook) == []
    wait_until(lambda: broker.availability[-2:] == ["online", "offline"])
    for _, topic, text in broker.messages:
        assert topic == "mot/available" or topic == "mot/{camera}/{event}".format(**json.loads(text))
    reasons = [row["reason"] for row in service.rows("SELECT reason FROM outages WHERE camera = 'front door'")]
    assert reasons[:2] == ["the service was not running", "its connection was lost"]
    assert {path for path, _ in webhook.requests} == {f"/api/{TOKEN}"}
    for text in (*shown, *(path.read_bytes().decode("latin-1") for path in (service.log, service.store))):
        assert not any(secret in text for secret in (TOKEN, PASSWORD, rtsp_server.PASSWORD, "s3cret"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_fails_the_health_check_and_loses_nothing(webhook, clip, tmp_path):
    settings = f'[[webhook]]\nurl = "{webhook.url}"\n[[camera]]\nname = "a"\nsource = "{clip}"\n'
    with Service(tmp_path, settings + f'scene = "{clip.with_name("scene.toml")}"', WITH_FIGURES) as service:
        wait_until(lambda: len(webhook.events) > 2)
        earlier = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
        wait_until(lambda: "cannot write" in service.health()["store"])
        assert service.get("/healthz")[0] == 503 and "mot.db: cannot write" in service.log.read_text()
        stored, frames = service.events(), service.metric("mot_camera_frames_total")["a"]
        wait_until(lambda: service.metric("mot_camera_frames_total")["a"] > frames + 60)
        assert service.events() == stored and len(webhook.events) <= len(stored)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, earlier)
        wait_until(lambda: service.get("/healthz")[0] == 200 and len(webhook.events) > len(stored))
        assert service.stop() == 0
    assert faults_of(service.store) == []
