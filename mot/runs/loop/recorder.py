"""The text outputs of a run, written step by step."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from mot.analytics.answers.tables import CountFormat
from mot.io.line_file import LineFile, Mark, starts_with
from mot.io.tables.formats import ClassNames
from mot.io.tables.names import store_names
from mot.runs.loop.step import Step
from mot.runs.settings import FilePath
from mot.runs.stopping import Stop


@dataclass(frozen=True)
class TextOutput:
    """`lines` gives whole lines for a step. `on_continuing` is called if the file keeps what it held."""

    path: FilePath
    header: str
    lines: Callable[[Step[Any]], str]
    on_continuing: Callable[[], None] = lambda: None
    class_names: ClassNames | None = None  # Of a file of boxes.


def table_output(path: FilePath, form: CountFormat) -> TextOutput:
    """For events, totals or visits."""
    return TextOutput(path, form.header, lambda step: form.text(step.records), form.keep_columns_of_file)


class Recorder:
    """A sink for files of lines, which are named by their flags. None is changed until all of them are open."""

    def __init__(self, outputs: Mapping[str, TextOutput], stop: Stop) -> None:
        self.paths: dict[str, FilePath] = {name: output.path for name, output in outputs.items()}
        self._outputs, self._stop = outputs, stop
        self._marks: dict[str, Mark | None] = dict.fromkeys(outputs, Mark())
        self._files: dict[str, LineFile] = {}
        self._open_files = ExitStack()

    def continue_from(self, marks: Mapping[str, Mark], *, keep_later_lines: bool) -> None:
        """Before `open`. A file that no longer begins as it did has been rotated, and keeps whatever it holds."""
        for name, mark in marks.items():
            self._marks[name] = None if keep_later_lines or not starts_with(self.paths[name], mark) else mark

    def open(self) -> None:
        for name, path in self.paths.items():
            file = self._files[name] = LineFile(path, is_kept=True, giving_up=lambda: self._stop.is_requested)
            self._open_files.callback(file.close)
            self._open_files.enter_context(self._stop.minding(file.descriptor))
        # Only a write shows that a device or a pipe refuses it, so those come first.
        for name, file in sorted(self._files.items(), key=lambda pair: pair[1].is_regular):
            if (names := self._outputs[name].class_names) is not None:
                store_names(self.paths[name], names)
            file.go_on_from(self._marks[name])
            if file.mark.size:
                self._outputs[name].on_continuing()
            else:
                file.write(self._outputs[name].header)

    def write(self, step: Step[Any]) -> None:
        for name, file in self._files.items():
            if text := self._outputs[name].lines(step):
                file.write(text)

    def sync(self) -> dict[str, Mark]:
        return {name: file.sync() for name, file in self._files.items()}

    def close(self) -> None:
        self._open_files.close()
