"""The `<meta>` of CVAT's XML: which task the labels are of, and which of its video's frames they cover."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from mot.errors import InputError
from mot.io.tables.checks import MAX_FRAME_NUMBER
from mot.io.tables.labels.xml_file import xml_number

_STEP = re.compile(r"step\s*=\s*([1-9][0-9]{0,8})")


@dataclass(frozen=True)
class Task:
    """A task or a job. `frames` are its video's, from 1, and `size` is their width and height, where these are stated.

    In a project's export, `id` tells its elements from those of other tasks, and `offset` is added to their frames.
    """

    frames: range | None = None
    size: tuple[int, int] | None = None
    id: str | None = None
    offset: int = 0


def read_task(path: Path, root: Element) -> Task:
    """The one task that has labels."""
    used = {element.get("task_id") for element in (*root.iterfind("track"), *filter(len, root.iterfind("image")))}
    if len(used) > 1:
        raise InputError(f"{path}: has labels for several tasks of a project; export the one task that you need")
    wanted, tasks = next(iter(used), None), root.findall("meta/project/tasks/task")
    offsets: dict[str | None, int] = {}
    for task in tasks:
        frames, subset = _frames(path, task), task.findtext("subset")
        if len(tasks) == 1 or task.findtext("id", "").strip() == wanted:
            return Task(frames, _size(path, task), wanted, offsets.get(subset, 0))
        # Within a subset, a task's numbers start where the next frame of the task before would have been.
        offsets[subset] = offsets.get(subset, 0) + (frames[-1] + frames.step - 1 if frames else 0)
    meta = root.find("meta")
    if meta is None or tasks:
        return Task(id=wanted)
    own = next((child for child in meta if child.tag in ("job", "task")), meta)
    return Task(_frames(path, own), _size(path, meta), wanted)


def _frames(path: Path, task: Element) -> range | None:
    count, start, stop = (_whole(path, task, name) for name in ("size", "start_frame", "stop_frame"))
    step = int(found[1]) if (found := _STEP.search(task.findtext("frame_filter", ""))) else 1
    if stop <= start and count:  # Where no stop was chosen, old releases write 0.
        stop = start + (count - 1) * step
    return range(start + 1, min(stop + 1, MAX_FRAME_NUMBER) + 1, step) if (count or stop) and stop >= start else None


def _whole(path: Path, task: Element, name: str) -> int:
    value = xml_number(task.findtext(name, "").strip() or "0", f"{path} meta", name)
    if not (0 <= value < MAX_FRAME_NUMBER and value.is_integer()):
        raise InputError(f"{path} meta: {name} is {value:.12g}; expected a whole number below {MAX_FRAME_NUMBER:,}")
    return int(value)


def _size(path: Path, parent: Element) -> tuple[int, int] | None:
    sides = [parent.findtext(f".//original_size/{side}") for side in ("width", "height")]
    if not all(sides) or parent.find(".//original_size[@estimated]") is not None:
        return None
    width, height = (int(xml_number(side, f"{path} original_size", "a side")) for side in sides)
    return width, height
