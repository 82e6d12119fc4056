import pytest

from mot.errors import InputError
from mot.io.scene.reader import read_scene
from mot.io.scene.site import read_site

CAMERA = '[[camera]]\nname = "gate"\nsource = "gate.mp4"\nscene = "gate.toml"\n'
PIXELS = "[ground]\npixels = [[708, 502], [4, 243], [413, 228], [191, 546]]\n"


@pytest.fixture
def write(tmp_path):
    for name in ("gate.mp4", "gate.toml"):
        (tmp_path / name).touch()

    def write(text):
        (tmp_path / "file.toml").write_text(text)
        return tmp_path / "file.toml"

    return write


@pytest.mark.parametrize("key", ["metres", "Meters"])
def test_a_scene_pairs_pixels_with_metres(write, key):
    scene = read_scene(write(f"{PIXELS}{key} = [[0, 0], [1, 0], [1, 1], [0, 1]]"))
    assert scene.ground[1].tolist() == [4, 243, 1, 0]
    assert scene.as_dict()["ground"]["metres"][2] == [1, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PIXELS, "no list of metres"),
        (PIXELS + "metres = [[0, 0], [1, 0], [1, 1]]", "pixels has 4 points and metres has 3"),
        (PIXELS + "metres = [[0, 0], [1, 0], [1, nan], [0, 1]]", "point 3 is .* in metres"),
        ("[ground]\npixels = [[5, 5]]\nmetres = [[0, 0]]", "give 4 or more"),
        ("ground = 3", "write one heading"),
    ],
)
def test_bad_ground_points_are_explained(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_scene(write(text))


def test_a_site_has_paths_from_its_own_folder_and_places_in_metres(write, tmp_path):
    live = '[[camera]]\nsource = "rtsp://host/1"\nscene = "gate.toml"\ndetector = "hog"\noffset = -0.5\n'
    site = read_site(write(f"area = [[0, 0], [1, 0], [1, 1]]\n{CAMERA}{live}[[line]]\npoints = [[0, 0], [0, 1]]"))
    assert [camera.source for camera in site.cameras] == [tmp_path / "gate.mp4", "rtsp://host/1"]
    assert (site.cameras[1].name, site.cameras[1].offset, site.cameras[1].detector) == ("camera 2", -0.5, ("hog",))
    assert (len(site.area), len(site.places.lines)) == (3, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", r"no \[\[camera\]\]"),
        ("version = 2\n" + CAMERA, "upgrade mot"),
        (CAMERA * 2, "its own name"),
        (CAMERA.replace('"gate"', '"../gate"'), "cannot be a file's"),
        (CAMERA.replace("gate.mp4", "gone.mp4"), "gone.mp4, does not exist"),
        (CAMERA + "ofset = 1", "did you mean offset"),
        (CAMERA + 'offset = "late"', "expected the seconds"),
        (CAMERA + "area = [[0, 0], [1, 0], [1, 1]]", "above the first heading"),
        (CAMERA + 'detector = "hog"\ndetections = "gate.toml"', "one or the other"),
    ],
)
def test_a_bad_site_is_explained(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_site(write(text))


def test_a_site_takes_flows_and_a_camera_on_its_side(write):
    lines = "".join(f'[[line]]\nname = "{x}"\npoints = [[{x}, 0], [{x}, 5]]\n' for x in (1, 2))
    site = read_site(write(f'{CAMERA}rotate = 270\n{lines}[[flow]]\nfrom = "1"\nto = "2"'))
    assert (site.cameras[0].rotate, site.places.flows[0].destination) == (270, "2")
    with pytest.raises(InputError, match="rotate is 45"):
        read_site(write(f"{CAMERA}rotate = 45"))
