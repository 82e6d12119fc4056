"""Joining the report's markup, style, scripts and data into one file."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

_SCRIPTS = ("common.js", "player.js", "tracks.js", "figures.js", "editor.js")


def render_page(data: dict[str, Any]) -> str:
    """The page's HTML. Its policy lets only its own script run, and loads nothing but the video."""
    script = "\n".join(map(_asset, _SCRIPTS))
    return Template(_asset("page.html")).substitute(
        title=html.escape(data["name"].encode(errors="replace").decode()),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Without "<", no name can close the element that holds the data.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return (files("mot.analytics.report") / "assets" / name).read_text(encoding="utf-8")
