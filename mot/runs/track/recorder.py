"""The text outputs of a run, written frame by frame."""

import json
import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from mot.analytics.answers.survey import AnswerFiles
from mot.analytics.answers.tables import CountFormat, sentences
from mot.analytics.counting import Counter
from mot.analytics.totals import Record, Total, Visit
from mot.io.line_file import LineFile, Mark
from mot.io.tables.formats import BoxFormat, ClassNames, names_by_number
from mot.runs.settings import FilePath, Outputs
from mot.runs.track.frames import TrackedFrame
from mot.tracking.explain import describe_measured
from mot.tracking.tracker import Tracker

EXPLAIN_VERSION = 1


class Recorder:
    """Nothing on disk is touched before `open`, so a run that cannot start leaves earlier results alone."""

    def __init__(self, outputs: Outputs, class_names: ClassNames, *, refine: bool, on_ground: bool) -> None:
        BoxFormat.of(outputs.tracks)
        online = outputs.unrefined if refine else outputs.tracks
        answers = AnswerFiles.of(vars(outputs))
        self._box_format = BoxFormat.of(online, class_names, on_ground=on_ground and not refine)
        self._count_formats = [*answers.formats(speeds=on_ground).items()]
        named = {"output": online, "explain": outputs.explain} | {
            name: answers.paths[name] for name, _ in self._count_formats
        }
        if rows := outputs.workbook_rows:
            named["workbook"] = rows
            self._count_formats += [("workbook", CountFormat(rows, kind)) for kind in (Total, Visit)]
        self.paths: dict[str, FilePath] = {name: path for name, path in named.items() if path is not None}
        self._files: dict[str, LineFile] = {}
        self._open_files = ExitStack()

    def open(self, marks: Mapping[str, Mark], *, keep_later_lines: bool = False) -> None:
        """Start each file or, if it has a mark, continue it from there."""
        headers = {"output": self._box_format.header} | {name: form.header for name, form in self._count_formats}
        for name, path in self.paths.items():
            file = self._files[name] = LineFile(path, marks.get(name), keep_later_lines=keep_later_lines)
            self._open_files.callback(file.close)
            if file.mark.size == 0:
                file.write(headers.get(name, ""))
        for name, form in self._count_formats:
            if name in marks:
                form.keep_columns_of_file()

    def write_frame(self, result: TrackedFrame, explanation: Iterable[dict[str, Any]]) -> None:
        self._files["output"].write(self._box_format.lines(result.number, result.timestamp, result.tracks))
        if "explain" in self._files:
            head = {"version": EXPLAIN_VERSION, "frame": result.number}
            self._files["explain"].write("".join(json.dumps(head | entry | head) + "\n" for entry in explanation))

    def write_counts(self, records: list[Record]) -> None:
        if records:
            for name, form in self._count_formats:
                self._files[name].write(form.text(records))

    def sync(self) -> dict[str, Mark]:
        return {name: file.sync() for name, file in self._files.items()}

    def close(self) -> None:
        self._open_files.close()


def log_totals(counter: Counter) -> None:
    for line in sentences(counter.summary()):
        logging.getLogger(__name__).info(line)


def log_measured(tracker: Tracker, class_names: ClassNames) -> None:
    names = names_by_number(class_names)
    for entry in tracker.measured():
        name = names.get(entry["class_id"]) or f"class {entry['class_id']}"
        logging.getLogger(__name__).info(describe_measured(entry, name))
