"""From paths to the object that `mot eval --json` prints."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from mot.atomic import refuse_overwrite, write_text
from mot.detectors.classes import ClassChoice
from mot.errors import InputError
from mot.evaluation.cases import Case, find_cases, read_case
from mot.evaluation.classes import Pair, split_by_class
from mot.evaluation.coverage import in_frames_of, report_coverage
from mot.evaluation.detections import detection_figures, judge
from mot.evaluation.events import accumulate, accumulate_frames, accumulated_figures, event_log
from mot.evaluation.ground import GROUND_RULES, compare_places, metres_of
from mot.evaluation.rules import RULES, choose_rules, mot17_and_mot20_differ
from mot.evaluation.tracks import combine, figures, tally, tally_frames
from mot.io.tables.ground import is_ground_file, read_ground
from mot.io.tables.single_boxes import is_single_target
from mot.io.tables.table import BoxTable, Kind
from mot.io.voc import is_voc
from mot.progress import Progress, silent

VERSION = 1
VOC_RULES = replace(RULES["mot15"], name="VOC", description="every box counts, except those marked difficult")
_ENGINES = ("trackeval", "motmetrics")
_log = logging.getLogger(__name__)

Figures = dict[str, Any]


@dataclass(frozen=True)
class EvalOptions:
    """The flags of `mot eval`. `events` implies the motmetrics engine."""

    detections: bool = False
    frames: range | None = None
    rules: str | None = None
    engine: str | None = None
    events: Path | None = None
    plots: Path | None = None
    classes: ClassChoice = None
    size: tuple[int, int] | None = None

    @property
    def kind(self) -> Kind:
        return "detections" if self.detections else "tracks"


def compare_files(truth: Path, results: Sequence[Path], options: EvalOptions, progress: Progress = silent) -> Figures:
    """The first result's summary and, if there are several, each one's under `results`."""
    if len(results) == 1:
        return evaluate_files(truth, results[0], options, progress)
    _refuse(options, ("events", "plots"), "is for one result at a time")
    summaries = {str(result): evaluate_files(truth, result, options, progress) for result in results}
    return {**summaries[str(results[0])], "results": summaries}


def evaluate_files(truth: Path, result: Path, options: EvalOptions, progress: Progress = silent) -> Figures:
    """The combined figures at the top level, and each sequence's own under `sequences`."""
    if is_ground_file(truth) or is_ground_file(result):
        return {**_ground_summary(truth, result, options), "missing": [], "version": VERSION}
    cases, missing = find_cases(truth, result)
    if missing:
        _log.warning(f"{result}: has no result for {', '.join(missing)}; the figures leave them out")
    refuse_overwrite([options.events], [path for case in cases for path in (case.truth, case.result)])
    single = [case.truth.is_file() and is_single_target(case.truth) for case in cases]
    if all(single):
        summary = _single_target_summary(truth, result, cases[0], options)
    elif any(single):
        raise InputError(f"{truth}: mixes single-target and multi-target sequences; score each kind by itself")
    else:
        summary = summarise([_read_pair(case, options) for case in cases], options, progress)
    return {**summary, "missing": missing, "version": VERSION}


def make_pair(name: str, truth: BoxTable, result: BoxTable, options: EvalOptions, places: tuple[str, str]) -> Pair:
    """Choose the rules, and then cut both tables to the chosen frames. `places` name the two in messages."""
    rules = choose_rules(truth, options.rules)
    if options.rules is None and rules.name in ("MOT17", "MOT20") and mot17_and_mot20_differ(truth):
        _log.info(f"{places[0]}: has class 6, and is taken for {rules.name} by its density; --rules overrides that")
    truth = in_frames_of(result, truth, places)
    report_coverage(truth, result, places, options.frames)
    if (frames := options.frames) is not None:
        truth, result = (
            table[(table.frame >= frames.start) & (table.frame < frames.stop)] for table in (truth, result)
        )
    if not (len(truth) if options.classes is not None else rules.counted(truth).any()):
        raise InputError(f"{places[0]}: has no boxes that count" + ("" if frames is None else " in the chosen frames"))
    return Pair(name, truth, result, rules, places)


def summarise(pairs: Sequence[Pair], options: EvalOptions, progress: Progress = silent) -> Figures:
    """The combined figures, with each class's under `classes` and each sequence's under `sequences`."""
    _refuse(options, ("plots",), "is for single-target ground truth")
    engine = _choose_engine(options)
    measure = judge if engine is None else tally if engine == "trackeval" else accumulate
    measured = []
    for done, pair in enumerate(pairs):
        progress("Scoring", done, len(pairs))
        for part in split_by_class(pair, options.classes):
            measured.append((part, measure(part.truth, part.result, part.rules)))
    if options.events:
        write_text(options.events, event_log((part.name, raw) for part, raw in measured))
    rules = {part.name: part.rules.name for part, _ in measured}
    sequences = {
        name: {**_pool_by_class([one for one in measured if one[0].name == name], engine), "rules": rules[name]}
        for name in rules
    }
    used = ", ".join(sorted(set(rules.values())))
    whole = _pool_by_class(measured, engine)
    return {**whole, "kind": options.kind, "engine": engine, "rules": used, "sequences": sequences}


def _read_pair(case: Case, options: EvalOptions) -> Pair:
    truth, result = read_case(case, options.kind, options.size)
    pair = make_pair(case.name, truth, result, options, (str(case.truth), str(case.result)))
    return replace(pair, rules=VOC_RULES) if is_voc(case.truth) else pair


def _choose_engine(options: EvalOptions) -> str | None:
    if options.detections:
        _refuse(options, ("engine", "events"), "is for tracks, and cannot go with --detections")
        return None
    if options.engine not in (None, *_ENGINES):
        raise InputError(f"--engine: {options.engine!r} is unknown; choose {' or '.join(_ENGINES)}")
    if options.engine == "trackeval":
        _refuse(options, ("events",), "needs --engine motmetrics; TrackEval keeps no log")
    return options.engine or ("motmetrics" if options.events else "trackeval")


def _pool_by_class(measured: Sequence[tuple[Pair, Any]], engine: str | None) -> Figures:
    """Boxes are pooled over the classes. AP is their mean, for one class's scores say nothing of another's."""
    labels = dict.fromkeys(part.label for part, _ in measured)
    classes = {label: _pool([raw for part, raw in measured if part.label == label], engine) for label in labels}
    pooled = _pool([raw for _, raw in measured], engine)
    if engine is None and None not in classes:
        pooled["AP"] = fmean([found["AP"] for found in classes.values() if found["TP"] + found["FN"]] or [0])
    return {**pooled, "classes": {label: found for label, found in classes.items() if label is not None}}


def _pool(raw: Sequence[Any], engine: str | None) -> Figures:
    if engine is None:
        return detection_figures(raw)
    return figures(combine(raw)) if engine == "trackeval" else accumulated_figures(raw)


def _ground_summary(truth_path: Path, result_path: Path, options: EvalOptions) -> Figures:
    _refuse(options, ("detections", "rules", "plots", "classes", "size"), "is for boxes, not for tracks on the ground")
    refuse_overwrite([options.events], [truth_path, result_path])
    engine, truth, result = _choose_engine(options), read_ground(truth_path), read_ground(result_path)
    if (chosen := options.frames) is not None:
        truth, result = (
            table[(table.frame >= chosen.start) & (table.frame < chosen.stop)] for table in (truth, result)
        )
    if not len(truth):
        raise InputError(f"{truth_path}: has no positions" + ("" if chosen is None else " in the chosen frames"))
    measure = tally_frames if engine == "trackeval" else accumulate_frames
    raw = measure(compare_places(truth, result), truth.id, result.id)
    if options.events:
        write_text(options.events, event_log([(truth_path.stem, raw)]))
    found = {**_pool([raw], engine), "classes": {}, "rules": GROUND_RULES.name}
    found["Metres"] = metres_of(found["MOTP"]) if found["TP"] else None
    return {**found, "kind": "tracks", "engine": engine, "sequences": {truth_path.stem: found}}


def _single_target_summary(truth: Path, result: Path, first: Case, options: EvalOptions) -> Figures:
    from mot.evaluation.single import evaluate_single

    unused = ("detections", "frames", "rules", "engine", "events", "classes")
    _refuse(options, unused, f"is for multi-target ground truth, and {first.truth} has a single target")
    found = evaluate_single(truth, result, options.plots)
    return {**found, "kind": "single", "sequences": found.get("sequences", {first.name: found})}


def _refuse(options: EvalOptions, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name):
            raise InputError(f"--{name}: {reason}")
