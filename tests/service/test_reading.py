"""The service's file."""

import socket
import sqlite3
from contextlib import closing

import pytest

from mot.errors import InputError
from mot.service.reading import read_service
from mot.service.run import watch
from tests.service.receivers import PASSWORD

CAMERA = '[[camera]]\nname = "gate"\nsource = "rtsp://127.0.0.1:9/a"\ndetector = "motion"\n'
SECRET = "s3cret"


@pytest.fixture
def file_with(tmp_path, monkeypatch):
    def write(text):
        (tmp_path / "cameras.toml").write_text(text)
        return tmp_path / "cameras.toml"

    monkeypatch.setenv("SECRET", SECRET)
    monkeypatch.delenv("UNSET", raising=False)
    return write


def test_a_password_from_the_environment_may_hold_anything(file_with, monkeypatch):
    monkeypatch.setenv("PASSWORD", PASSWORD)
    text = '[mqtt]\nurl = "mqtts://me:${PASSWORD}@[::1]"\n' + CAMERA.replace("gate", "$${x}").replace(
        "//", "//me:${PASSWORD}@"
    )
    settings = read_service(file_with(text))
    assert (settings.broker.host, settings.broker.port, settings.broker.password) == ("::1", 8883, PASSWORD)
    assert settings.cameras[0].name == "${x}"
    assert settings.cameras[0].source == "rtsp://me:p%40ss%2Fw:rd%23%2541-s3cret@127.0.0.1:9/a"
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    ("line", "listen"),
    [
        ("listen = 9000", ("127.0.0.1", 9000)),
        ('listen = ":9000"', ("127.0.0.1", 9000)),
        ('listen = "[::]:1"', ("::", 1)),
    ],
)
def test_it_listens_on_loopback_unless_told_otherwise(file_with, line, listen):
    assert read_service(file_with(f"{line}\n{CAMERA}")).listen == listen


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"has no \[\[camera\]\]"),
        (f"version = 2\n{CAMERA}", "upgrade mot"),
        (f"keep_day = 3\n{CAMERA}", "unknown key 'keep_day'; did you mean keep_days"),
        (f"{CAMERA}keep_days = 3", "keep_days is a setting of the whole file"),
        *((f"keep_days = {value}\n{CAMERA}", "keep_days is") for value in ("0", "nan", "true", '"30"')),
        (f"max_megabytes = 0.1\n{CAMERA}", "max_megabytes is"),
        *((f"listen = {value}\n{CAMERA}", "listen is") for value in ("70000", '"localhost"', "true")),
        (f'timezone = "Berlin"\n{CAMERA}', "toml: timezone: .*Europe/Berlin"),
        (f"store = 3\n{CAMERA}", "store is 3"),
        (f'store = "cameras.toml"\n{CAMERA}', "store: .*is also an input"),
        (f'store = "."\n{CAMERA}', "store: .*is a folder"),
        *((CAMERA.replace("gate", name), "number 1: name") for name in ("a/b", "a+", "#", "", "available", "\\uffff")),
        (CAMERA + CAMERA.replace("gate", "Gate"), "number 2: name is 'Gate' a second time"),
        (CAMERA.replace('name = "gate"', ""), "has no name"),
        ('[[camera]]\nname = "a"', "has no source"),
        ('[[camera]]\nname = "a"\nsource = "a.mp4"', "its source, .*a.mp4, does not exist"),
        ('[[camera]]\nname = "a"\nsource = "me:${SECRET}@host/a"', "its source"),
        ('[[camera]]\nname = "a"\nsource = "rstp://host/${SECRET}"', "source: unknown kind of address"),
        ('[[camera]]\nname = "a"\nsource = "${UNSET}"', "source needs the environment variable UNSET"),
        (CAMERA.replace("motion", "yolo"), "detector: yolo: not a detector"),
        (CAMERA.replace("motion", "dpm") + 'classes = ["car"]', "number 1: classes"),
        (f"{CAMERA}classes = [1.5]", "classes is"),
        (f'{CAMERA}per_target = "best of all"', "per_target"),
        (f'{CAMERA}per_target = "http://127.0.0.1:9"', "per_target is an address"),
        (f'{CAMERA}scene = "cameras.toml"', "scene: .*unknown key"),
        (f"{CAMERA}rotate = 45", "rotate is 45"),
        *((f"{CAMERA}verify_tls = {value}", "verify_tls is .* expected true or false") for value in ('"false"', "1")),
        (f'mqtt = "mqtt://me:{SECRET}@host"\n{CAMERA}', r"write the heading \[mqtt\]"),
        *(
            (f'[mqtt]\nurl = "{url}"\n{CAMERA}', r"\[mqtt\]: url")
            for url in ("http://me:${SECRET}@host", "mqtt://me:${SECRET}", "mqtt://", "mqtt://host/${SECRET}")
        ),
        (f'[mqtt]\nurl = "mqtt://127.0.0.1:9"\ntopic = "a/#"\n{CAMERA}', "topic is"),
        (f'[mqtt]\nurl = "mqtt://127.0.0.1:9"\nca_file = "cameras.toml"\n{CAMERA}', "ca_file is for TLS"),
        (f'[mqtt]\nurl = "mqtts://127.0.0.1:9"\nca_file = "cameras.toml"\n{CAMERA}', "ca_file is not a readable"),
        *((f'[[webhook]]\nurl = "{url}"\n{CAMERA}', "number 1: url") for url in ("ftp://a/${SECRET}", "http://a b/")),
        (f'[[webhook]]\nurl = "http://127.0.0.1:9"\nheaders = "${{SECRET}}"\n{CAMERA}', "headers must be"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_bad_file_gets_one_line_that_names_the_key_and_nothing_starts(file_with, tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        watch(read_service(file_with(text if "listen" in text else f"listen = false\n{text}")))
    assert "\n" not in str(refusal.value) and SECRET not in str(refusal.value)
    assert [path.name for path in tmp_path.iterdir()] == ["cameras.toml"]


def test_a_port_that_is_taken_and_another_programs_database_are_refused(file_with, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="listen: cannot listen"):
        watch(read_service(file_with(f"listen = {taken.getsockname()[1]}\n{CAMERA}")))
    with closing(sqlite3.connect(tmp_path / "mot.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    before = (tmp_path / "mot.db").read_bytes()
    with pytest.raises(InputError, match=r"store: .*another program's database"):
        watch(read_service(file_with(f"listen = false\n{CAMERA}")))
    assert (tmp_path / "mot.db").read_bytes() == before
