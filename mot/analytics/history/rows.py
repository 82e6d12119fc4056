"""Visits and totals as rows of the store, and back. Lists and tables are JSON there."""

import json
from dataclasses import dataclass, fields
from typing import Any

from mot.analytics.totals import Pass, Total, Visit
from mot.database.schema import Row


@dataclass(frozen=True)
class CameraVisit(Visit):
    camera: str = ""


@dataclass(frozen=True)
class CameraTotal(Total):
    camera: str = ""


def visit_row(visit: Visit) -> Row:
    return {name: _cell(value) for name, value in vars(visit).items() if name != "picture"}


def total_row(total: Total) -> Row:
    return {name: _cell(value) for name, value in vars(total).items()}


def visit_of(row: Row) -> CameraVisit:
    lists = {name: json.loads(row[name]) for name in ("flows", "former_ids")}
    lists["places"] = [Pass(**one) for one in json.loads(row["places"])]
    return CameraVisit(**{one.name: row.get(one.name) for one in fields(CameraVisit)} | lists)  # type: ignore[arg-type]


def total_of(row: Row) -> CameraTotal:
    values = {one.name: row[one.name] for one in fields(CameraTotal)}
    values["by_class"] = {int(number): count for number, count in json.loads(row["by_class"]).items()}
    return CameraTotal(**values | {"by_class_name": json.loads(row["by_class_name"])})


def _cell(value: Any) -> Any:
    if not isinstance(value, list | dict):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=vars)
