"""Joining the report's markup, style, scripts and data into one file."""

import base64
import hashlib
import html
import json
import math
import os
from datetime import timedelta
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

import numpy as np

from mot.analytics.answers.tables import listed
from mot.analytics.recorded import Counts
from mot.analytics.totals import Visit
from mot.boxes import Array
from mot.io.clock import Clock
from mot.vision.drawing import colour_of
from mot.vision.ground_fit import GroundFit

_SCRIPTS = {
    "page": (
        "common.js",
        "plane.js",
        "fitting.js",
        "player.js",
        "tracks.js",
        "figures.js",
        "filters.js",
        "fields.js",
        "ground.js",
        "editor.js",
    ),
    "site": ("common.js", "plane.js", "site.js", "figures.js"),
}
_QUARTER_HOUR = 900  # Clocks change only on one.


def render_page(data: dict[str, Any], kind: str) -> str:
    """The HTML of one camera's "page" or of a "site".

    Its policy lets only its own script run, and loads nothing but videos.
    """
    script = "\n".join(map(_asset, _SCRIPTS[kind]))
    return Template(_asset("frame.html")).substitute(
        body=_asset(f"{kind}.html"),
        title=html.escape(data["name"].encode(errors="replace").decode()),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Without "<", no name can close the element that holds the data.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )


def link_to(video: Path) -> str:
    return quote(os.fsencode(video.name))


def hex_colour(identity: int) -> str:
    return "#" + bytes(colour_of(identity)[::-1]).hex()


def rounded(values: Array, decimals: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(decimals).tolist()]


def describe_counts(counts: Counts) -> dict[str, Any]:
    return {
        "summary": [vars(total) for total in counts.totals],
        "totals": [vars(total) for total in counts.intervals],
        "events": [vars(event) for event in sorted(counts.events, key=lambda event: event.frame)],
    }


def describe_visit(visit: Visit | None) -> dict[str, Any]:
    """What a track's entry gains. One that was only in ignored areas has no visit."""
    passes, flows = (visit.places, visit.flows) if visit else ([], [])
    return {"passed": [*{one.name: None for one in passes}, *flows], "story": listed([*passes, *flows])}


def describe_clock(clock: Clock, end: float) -> dict[str, Any]:
    """With the seconds from which each offset from UTC holds, since the browser's own zone may be any."""
    offsets: list[tuple[float, float]] = []
    for time in np.arange(-(clock.start % _QUARTER_HOUR), end + _QUARTER_HOUR, _QUARTER_HOUR).tolist():
        offset = (clock.at(time).utcoffset() or timedelta()).total_seconds()
        offsets += [] if offsets and offsets[-1][1] == offset else [(time, offset)]
    return {"start": clock.start, "offsets": offsets, "zone": clock.zone_name, "origin": clock.origin}


def describe_ground(fit: GroundFit) -> dict[str, Any]:
    plane = {name: np.asarray(value).tolist() for name, value in vars(fit.ground).items()}
    return plane | {"strays": np.flatnonzero(~fit.used).tolist()}


def _asset(name: str) -> str:
    return (files("mot.analytics.report") / "assets" / name).read_text(encoding="utf-8")
