"""`mot export`: tracks in another format, above all for correcting in CVAT."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mot.atomic import refuse_overwrite
from mot.detectors.classes import names_in
from mot.errors import InputError
from mot.io.sources.opening import Source, open_source
from mot.io.tables.export import CVAT_SUFFIXES, write_cvat
from mot.io.tables.formats import SUFFIXES
from mot.io.tables.pictures import Pictures
from mot.io.tables.table import BoxTable, read_table, write_table
from mot.io.text import clean_name

MAX_CLASSES = 10_000

_log = logging.getLogger(__name__)


def export_tracks(
    tracks: Path,
    output: Path,
    source: str | None = None,
    names: Sequence[str] = (),
    size: tuple[int, int] | None = None,
) -> list[str]:
    """Write the tracks in the format of the output's extension, and return the names that it gives their classes."""
    if output.suffix.lower() not in (*CVAT_SUFFIXES, *SUFFIXES):
        raise InputError(f"{output}: unknown format; end the name with {', '.join((*CVAT_SUFFIXES, *SUFFIXES))}")
    footage = open_source(source) if source else None
    if footage and footage.is_live:
        raise InputError(f"{footage.name}: is live; give the recording that the tracks were made from")
    files = footage.files if footage else ()
    refuse_overwrite([output], [tracks, *files, *(tracks.rglob(output.name) if tracks.is_dir() else ())])
    pictures = Pictures.of(size or (footage.size if footage else None), files)
    table = read_table(tracks, "tracks", pictures)
    table = replace(table, pictures=replace(table.pictures, size=pictures.size or table.pictures.size))
    table = replace(table, class_names=_given_names(tracks, table, names) or table.class_names)
    if output.suffix.lower() in SUFFIXES:
        write_table(output, _timed(tracks, table, footage) if output.suffix.lower() != ".txt" else table)
        written = table.class_names
    else:
        written = _label_names(tracks, table)
        write_cvat(output, table, list(written.values()), _frames(tracks, table, footage, output))
    _report_lost_coverage(table, output)
    return [written[number] for number in np.unique(table.class_id).tolist() if number in written]


def _given_names(path: Path, table: BoxTable, given: Sequence[str]) -> dict[int, str]:
    names, count = list(map(clean_name, given)), int(table.class_id.max(initial=0)) + 1
    if names and (len(names) < count or len(set(names)) < len(names) or not all(names)):
        raise InputError(f"--names: {path} needs {count} different names, for its classes 0 to {count - 1}")
    return dict(enumerate(names))


def _label_names(path: Path, table: BoxTable) -> Mapping[int, str]:
    """CVAT needs a name for every number up to the highest."""
    count = int(table.class_id.max(initial=0)) + 1
    if count > MAX_CLASSES:
        raise InputError(f"{path}: has class {count - 1}; the limit for export is {MAX_CLASSES - 1}")
    known = names_in(table, path, "give --names")
    while count in table.class_names and count < MAX_CLASSES:  # A label with no box yet can then be drawn.
        count += 1
    return {number: known.get(number, f"class {number}") for number in range(count)}


def _frames(path: Path, table: BoxTable, footage: Source | None, output: Path) -> range:
    """Those that the export covers."""
    length = footage.count_frames() if footage else None
    if footage and length is not None:
        _check_end(path, table, footage, length)
    if isinstance(own := table.labelled, range):
        return range(own.start, min(own.stop, (length or own.stop) + 1), own.step)
    if length is None and output.suffix.lower() == ".xml":
        _log.info(f"The video is taken to end at frame {table.last_frame}; if it goes on, give it with --source.")
    return range(1, (length or table.last_frame) + 1)


def _timed(path: Path, table: BoxTable, footage: Source | None) -> BoxTable:
    """With the footage's own times, where the table has none. Its frames need not be evenly spaced."""
    if footage is None or table.time is not None:
        return table
    if footage.is_length_exact:
        return replace(table, time=(table.frame - 1) / footage.fps)
    numbers, times = zip(*footage.frame_times(), strict=True)
    _check_end(path, table, footage, numbers[-1])
    return replace(table, time=np.interp(table.frame, numbers, times))


def _check_end(path: Path, table: BoxTable, footage: Source, length: int) -> None:
    if table.last_frame > length:
        raise InputError(f"{path}: has rows up to frame {table.last_frame:,}, but {footage.name} ends at {length:,}")


def _report_lost_coverage(table: BoxTable, output: Path) -> None:
    labelled, last = table.labelled, table.last_covered
    if not labelled or (isinstance(labelled, range) and output.suffix.lower() == ".xml"):
        return
    if len(labelled) < last:
        cause = f"only {len(labelled):,} of the frames up to {last:,} were labelled"
        _log.warning(f"{output}: cannot say that {cause}; as ground truth, it would show the others as empty")
