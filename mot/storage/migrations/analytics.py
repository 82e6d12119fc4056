"""Migrations of the counter."""

from math import inf

from mot.storage.migrations.part import Fields, Migration, Part, added

_USUAL_PERIOD = 1 / 25


def _gather_intervals(counter: Fields) -> None:
    """The tallies move into a part of their own, and learn their bounds. All that went before counts as seen."""
    scene, time, whole_run = counter["scene"], counter.pop("_time"), counter.pop("_whole_run")
    tallies, length, period = counter.pop("_open_intervals"), scene.fields["interval"], _USUAL_PERIOD
    for index, tally in tallies.items():
        tally.fields.update(start=round(index * length, 9), end=round((index + 1) * length, 9))
    if whole_run is not None:
        whole_run.fields.update(start=whole_run.fields["first_time"], end=inf)
        if whole_run.fields["_frames"] > 1:
            period = (time - whole_run.fields["first_time"]) / (whole_run.fields["_frames"] - 1)
    intervals = {"_scene": scene, "_clock": None, "period": period, "time": time, "gaps": [], "_frame": 0}
    intervals |= {"_open": list(tallies.values()), "_whole_run": whole_run, "_known_until": time + period}
    del counter["_by_class"]
    counter.update(intervals=Part("counter.intervals", intervals), _delay=scene.fields["patience"], _waiting=[])
    counter.update(clock=None, class_names={}, is_live=False)


def _add_flows_to_tally(tally: Fields) -> None:
    tally.update(frames=tally.pop("_frames"), unseen=0.0, _trips={})


def _add_history(target: Fields) -> None:
    """The tracker may have ended the track already, so it ends by patience unless it is seen again."""
    target.update(stays=target.pop("visits"), first_seen=target["last_seen"], is_told=False, speeds=(0.0, 0, 0.0))
    target.update(places=[], passed={}, flows=[], former_ids=[])


def _add_flows_to_scene(scene: Fields) -> None:
    scene.update(flows=[], ignored_classes={}, align="start")


MIGRATIONS: dict[str, list[Migration]] = {
    # A run that began without counts by class ends without them.
    "counter": [added(_by_class=False), _gather_intervals],
    "counter.tally": [added(_by_class=None), _add_flows_to_tally],
    "counter.target": [_add_history],
    "counter.scene": [added(ground=None), _add_flows_to_scene],
    "counter.zone": [added(min_dwell=0.0, loiter=None)],
    "counter.passage": [added(speed=None), added(share=1.0)],
    "counter.visit": [added(wait=0.0, is_reported=True, has_loitered=False)],
}
