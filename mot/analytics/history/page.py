"""The page of a period: for each camera its counts, its gaps, and who came. It holds no script, and loads nothing."""

import base64
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from mot.analytics.answers.tables import listed
from mot.analytics.history.cameras import CameraHistory
from mot.analytics.history.rows import CameraTotal, visit_of
from mot.database.schema import Row
from mot.io.clock import Clock

MOST_VISITS = 3000
"""Of all cameras together. The tables have no limit."""

_MOST_NOTES = 200
_DAY, _HOUR, _MINUTE = 86400, 3600, 60
_CHART_HEIGHT = 40


def render_history(name: str, cameras: Sequence[CameraHistory]) -> str:
    (_, start, end), clock, assets = cameras[0].span, cameras[0].clock, files("mot.analytics.report") / "assets"
    classes = [camera.reader.tracks_by_class(camera.span) for camera in cameras]
    numbers = [sum(by_class.values()) for by_class in classes]
    links = (
        f'<a href="#camera-{row}">{escape(one.name)} <b>{numbers[row]:,}</b></a>' for row, one in enumerate(cameras)
    )
    sections = map(_section, range(len(cameras)), cameras, classes, _shares(numbers))
    return Template((assets / "history.html").read_text(encoding="utf-8")).substitute(
        title=escape(name.encode(errors="replace").decode()),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        period=_period(clock, start, end),
        links="".join(links),
        sections="\n".join(sections),
    )


def _period(clock: Clock, start: float, end: float) -> str:
    zone = clock.zone if isinstance(clock.zone, str) else clock.at(start).tzname()
    return escape(f"{clock.at(start):%Y-%m-%d %H:%M:%S} to {clock.at(end):%Y-%m-%d %H:%M:%S} ({zone})")


def _shares(numbers: list[int]) -> list[int]:
    """How many visits of each camera are shown. What a quiet one leaves goes to the others."""
    shares, left = [0] * len(numbers), MOST_VISITS
    for done, row in enumerate(sorted(range(len(numbers)), key=numbers.__getitem__)):
        shares[row] = min(numbers[row], left // (len(numbers) - done))
        left -= shares[row]
    return shares


def _section(index: int, camera: CameraHistory, by_class: dict[str, int], shown: int) -> str:
    number = sum(by_class.values())
    who = f"{number:,} came ({_classes(by_class)})" if number else "Nobody was seen"
    cut = f"These are the latest {shown:,}. Give a shorter period or --camera, or write them all with --visits."
    return (
        f'<section id="camera-{index}"><h2>{escape(camera.name)}</h2>'
        f'<p class="lead">{who}. The camera was watched for {_share(camera.seen)} of the period.</p>'
        f"{''.join(_total(camera, total) for total in camera.totals)}{_axis(camera)}{_notes(camera)}"
        f'<p class="note">{cut if shown < number else ""}</p>{_backdrop(index, camera)}'
        f'<div class="visits">{"".join(_visit(index, camera, row) for row in camera.reader.tracks(camera.span, shown))}'
        "</div></section>"
    )


def _total(camera: CameraHistory, total: CameraTotal) -> str:
    what = total.direction or ("entered" if total.trips is None else "went this way")
    mean = total.mean_dwell if total.trips is None else total.mean_travel_time
    details = [_classes(total.by_class_name or {}), "" if mean is None else f"{_length(mean)} on average"]
    return (
        f'<div class="total"><div><h3>{escape(total.name)}</h3><span><b>{total.count:,}</b> {escape(what)}</span>'
        f"<small>{'; '.join(filter(None, details))}</small></div>{_chart(camera, camera.course(total))}</div>"
    )


def _chart(camera: CameraHistory, counts: list[int]) -> str:
    """A bar for each stretch of time, over a shade where there were no frames."""
    (_, start, end), length, scale = camera.span, camera.bin_length, _CHART_HEIGHT / max(*counts, 1)
    shades = (
        f'<rect class="gap" x="{(gap.start - start) / length:.3f}" width="{(gap.end - gap.start) / length:.3f}" '
        f'height="{_CHART_HEIGHT}"/>'
        for gap in camera.gaps[-_MOST_NOTES:]
    )
    bars = (
        f'<rect x="{row + 0.1:.1f}" y="{_CHART_HEIGHT - count * scale:.1f}" width=".8" height="{count * scale:.1f}">'
        f"<title>{count} from {_time(camera, start + row * length)}</title></rect>"
        for row, count in enumerate(counts)
        if count
    )
    box = f'viewBox="0 0 {(end - start) / length:.3f} {_CHART_HEIGHT}" preserveAspectRatio="none"'
    return f'<svg {box} role="img" aria-label="Counts over time">{"".join([*shades, *bars])}</svg>'


def _axis(camera: CameraHistory) -> str:
    if not camera.totals:
        return ""
    first, last = (_time(camera, moment) for moment in (camera.span.start, camera.span.end))
    return (
        f'<p class="axis"><span>{first}</span><span>a bar is {_length(camera.bin_length)}</span><span>{last}</span></p>'
    )


def _notes(camera: CameraHistory) -> str:
    notes = [(gap.start, f"No frames for {_length(gap.end - gap.start)}: {gap.reason}") for gap in camera.gaps]
    notes += [(moment, "The camera was moved") for moment in camera.reader.moves(camera.span)]
    items = (f"<li><time>{_time(camera, at)}</time> {escape(text)}</li>" for at, text in sorted(notes)[-_MOST_NOTES:])
    summary = f"Outages and moves: {len(notes):,}"
    return f"<details><summary>{summary}</summary><ul>{''.join(items)}</ul></details>" if notes else ""


def _backdrop(index: int, camera: CameraHistory) -> str:
    """The lines and zones, drawn once for all of a camera's paths."""
    outlines = [line.points for line in camera.scene.lines] + [zone.points for zone in camera.scene.zones]
    shapes = "".join(
        f'<polygon vector-effect="non-scaling-stroke" points="{_points(one.tolist())}"/>' for one in outlines
    )
    return f'<svg class="backdrop-of-paths" aria-hidden="true"><defs><g id="places-{index}">{shapes}</g></defs></svg>'


def _visit(index: int, camera: CameraHistory, row: Row) -> str:
    visit, jpeg = visit_of(row), camera.reader.picture(camera.name, row["id"])
    label = f"{escape(visit.class_name)} {visit.id}"
    picture = (
        f'<img alt="{label}" src="data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}">'
        if jpeg
        else "<i>No picture</i>"
    )
    stay = _length(visit.duration) if row["has_ended"] else "still in view"
    return (
        f"<figure>{picture}{_path(index, camera, json.loads(row['path']))}<figcaption><b>{label}</b>"
        f"<time>{_time(camera, row['first_unix'])}</time>, {stay}"
        f"<small>{escape(listed([*visit.places, *visit.flows]))}</small></figcaption></figure>"
    )


def _path(index: int, camera: CameraHistory, path: list[list[float]]) -> str:
    """A dot marks its end."""
    if not path or camera.size is None:
        return ""
    points = [point[1:] for point in path]
    return (
        f'<svg viewBox="0 0 {camera.size[0]} {camera.size[1]}" role="img" aria-label="Its path">'
        f'<use href="#places-{index}"/><polyline points="{_points(points)}"/>'
        f'<polyline class="end" points="{_points(points[-1:] * 2)}"/></svg>'
    )


def _points(points: list[list[float]]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points)


def _classes(counts: dict[str, int]) -> str:
    return escape(", ".join(f"{name}: {count:,}" for name, count in counts.items()))


def _time(camera: CameraHistory, moment: float) -> str:
    is_one_day = camera.clock.at(camera.span.start).date() == camera.clock.at(camera.span.end).date()
    return f"{camera.clock.at(moment):{'%H:%M:%S' if is_one_day else '%Y-%m-%d %H:%M:%S'}}"


def _length(seconds: float) -> str:
    units = (("days", _DAY), ("h", _HOUR), ("min", _MINUTE))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size or seconds == size < _DAY), ("s", 1))
    return f"{round(seconds / size, 1):g} {unit}"


def _share(share: float) -> str:
    """Never all or nothing unless it is."""
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"
