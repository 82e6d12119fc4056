"""The report, the tables, the pictures and the workbook of a store."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from heapq import merge
from operator import attrgetter, itemgetter
from pathlib import Path

from mot.analytics.answers.files import AnswerFiles, check_page_path
from mot.analytics.answers.tables import CountFormat
from mot.analytics.answers.workbook import Coverage, write_workbook
from mot.analytics.history.cameras import CameraHistory, Request, histories
from mot.analytics.history.page import render_history
from mot.analytics.history.rows import CameraTotal, CameraVisit, total_of, visit_of
from mot.analytics.totals import Event, Record, Total, Visit
from mot.atomic import atomic_path, refuse_overwrite, refuse_unwritable, write_text
from mot.database.reading import Reader
from mot.database.schema import Row, companions, explaining
from mot.errors import InputError
from mot.io.scene.places import Scene
from mot.io.scene.reader import fits_the_clock

_UNFIT_FOR_A_FILE = re.compile(r'[/\\:*?"<>|%]|^\.')


def look_back(store: Path, request: Request, files: AnswerFiles, page: Path | None = None) -> list[Total]:
    """Write the `page` and the `files` of a period. Returns its totals, with their cameras' names if several."""
    _check(store, files, page)
    with closing(Reader(store)) as reader, explaining(store):
        reader.hold_still()
        cameras = histories(store, reader, request)
        if not any(camera.seen for camera in cameras):
            logging.getLogger(__name__).warning(f"{store}: no camera was watched in that period")
        if page is not None:
            write_text(page, render_history(store.name, cameras))
        visits = _visits(cameras, files.snapshots) if files.visits or files.workbook or files.snapshots else []
        _write_tables(cameras, files, visits)
        summary = [_labelled(total, cameras) for camera in cameras for total in camera.totals]
        if files.workbook:
            _write_workbook(files.workbook, store, cameras, summary, visits)
        return summary


def _check(store: Path, files: AnswerFiles, page: Path | None) -> None:
    if files.heat_map:
        raise InputError(f"--heat-map: needs frames, and {store} has none")
    if page is not None:
        check_page_path(page)
    files.check_names()
    refuse_overwrite([page, *files.paths.values()], companions(store))
    refuse_unwritable([page, *files.replaced])


def _visits(cameras: Sequence[CameraHistory], snapshots: Path | None) -> list[CameraVisit]:
    """In the order in which they came. Each one's picture is written as it passes."""
    visits = []
    for row in merge(*(camera.reader.tracks(camera.span) for camera in cameras), key=itemgetter("first_unix")):
        visit, clock = visit_of(row), cameras[0].clock
        visit = replace(visit, first_at=clock.text(row["first_unix"]), last_at=clock.text(row["last_unix"]))
        if snapshots and (jpeg := cameras[0].reader.picture(visit.camera, visit.id)):
            name = _UNFIT_FOR_A_FILE.sub(lambda found: f"%{ord(found[0]):02X}", visit.camera)
            visit = replace(visit, picture=f"{name}-{visit.id}.jpg")
            with atomic_path(snapshots / str(visit.picture)) as temporary:
                temporary.write_bytes(jpeg)
        visits.append(visit)
    return visits


def _write_tables(cameras: Sequence[CameraHistory], files: AnswerFiles, visits: list[CameraVisit]) -> None:
    clock = cameras[0].clock
    if files.events:
        events = merge(*(camera.reader.events(camera.span) for camera in cameras), key=itemgetter("unix"))
        form = CountFormat(files.events, Event, speeds=True, more=("uid", "camera", "same_as", "reason"))
        _write_table(files.events, form, (row | {"at": clock.text(row["unix"])} for row in events))
    if files.counts:
        form = CountFormat(files.counts, Total, more=("camera",))
        _write_table(files.counts, form, (vars(total) for total, _ in _intervals(cameras)))
    if files.visits:
        _write_table(files.visits, CountFormat(files.visits, Visit, more=("camera",)), map(vars, visits))


def _write_table(path: Path, form: CountFormat, rows: Iterable[Row]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(form.header)
        file.writelines(map(form.line, rows))


def _intervals(cameras: Sequence[CameraHistory]) -> Iterator[tuple[CameraTotal, float]]:
    """The stored totals, each with its start in seconds since 1970."""
    clock = cameras[0].clock
    for row in merge(*(camera.reader.counts(camera.span) for camera in cameras), key=itemgetter("start_unix")):
        times = {"start_at": clock.text(row["start_unix"]), "end_at": clock.text(row["end_unix"])}
        yield total_of(row | times), row["start_unix"]


def _labelled(total: CameraTotal, cameras: Sequence[CameraHistory]) -> Total:
    return replace(total, name=_prefix(total.camera, cameras) + total.name)


def _prefix(camera: str, cameras: Sequence[CameraHistory]) -> str:
    return f"{camera} / " if len(cameras) > 1 else ""


def _write_workbook(
    path: Path, store: Path, cameras: Sequence[CameraHistory], summary: list[Total], visits: list[CameraVisit]
) -> None:
    """There, times count from the period's start."""
    (_, start, end), clock = cameras[0].span, cameras[0].clock

    def records() -> Iterator[Record]:
        for total, begins in _intervals(cameras):
            yield replace(_labelled(total, cameras), start=begins - start, end=begins - start + total.end - total.start)
        for visit in visits:
            places = [replace(one, name=_prefix(visit.camera, cameras) + one.name) for one in visit.places]
            first = datetime.fromisoformat(str(visit.first_at)).timestamp() - start
            yield replace(visit, first_time=first, last_time=first + visit.duration, places=places)

    gaps = [(gap.start - start, gap.end - start, camera.name) for camera in cameras for gap in camera.gaps]
    names = {visit.class_id: visit.class_name for visit in visits}
    coverage = Coverage(_joined(cameras), replace(clock, start=start), summary, names, end - start, gaps, True)
    made = {"Store": store.name, "Cameras": ", ".join(map(attrgetter("name"), cameras))}
    write_workbook(path, store.stem, coverage, records, made)


def _joined(cameras: Sequence[CameraHistory]) -> Scene:
    """The places of all, with the first camera's settings."""
    lines, zones, flows = [], [], []
    for camera in cameras:
        prefix = _prefix(camera.name, cameras)
        lines += [replace(line, name=prefix + line.name) for line in camera.scene.lines]
        zones += [replace(zone, name=prefix + zone.name) for zone in camera.scene.zones]
        flows += [replace(flow, name=prefix + flow.name) for flow in camera.scene.flows]
    first = next((camera.scene for camera in cameras if camera.totals), cameras[0].scene)
    ground = next((camera.scene.ground for camera in cameras if camera.scene.ground is not None), None)
    align = "clock" if fits_the_clock(first.interval) else first.align
    return replace(first, lines=lines, zones=zones, flows=flows, ground=ground, align=align)
