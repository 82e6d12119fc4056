"""All that counting keeps of one track: where it stands, and the places and flows that it has passed."""

from dataclasses import dataclass, field
from typing import Any

from mot.analytics.passages import Moment, Passage, Stay
from mot.analytics.sightings import Sighting
from mot.analytics.totals import DECIMALS, Event, Pass, Visit
from mot.io.scene.places import Line, Scene, Zone
from mot.storage.state import Stateful

MOST_PLACES = 200
"""A visit lists no more, so that someone who paces about all day takes no more memory."""


@dataclass
class Target(Stateful, tag="counter.target"):
    """`passed` has, for each place, when the track last passed it: in frames with their fractions, and in seconds.

    `speeds` are the sum, the number and the highest of its speeds. With `is_told`, someone will say when it ends.
    """

    id: int
    class_id: int
    first_seen: Moment
    last_seen: Moment
    is_told: bool = False
    passages: dict[str, Passage] = field(default_factory=dict)
    stays: dict[str, Stay] = field(default_factory=dict)
    places: list[Pass] = field(default_factory=list)
    passed: dict[str, tuple[float, Moment]] = field(default_factory=dict)
    flows: list[str] = field(default_factory=list)
    speeds: tuple[float, int, float] = (0.0, 0, 0.0)
    former_ids: list[int] = field(default_factory=list)

    def move(self, scene: Scene, sighting: Sighting, now: Moment, occupancies: list[int]) -> list[Event]:
        """Returns what became certain, and adds the target to the `occupancies` of the zones that it is in."""
        _, self.class_id, margin, speed, position = sighting
        self.last_seen, column = now, 0
        events: list[Event] = []
        if speed is not None:
            self.speeds = (self.speeds[0] + speed, self.speeds[1] + 1, max(self.speeds[2], speed))
        for line in scene.lines:
            along, across, column = position[column], position[column + 1], column + 2
            if not line.classes or self.class_id in line.classes:
                passage = self.passages.get(line.name) or self.passages.setdefault(line.name, Passage(along, across))
                if moment := passage.move(along, across, margin, now, speed):
                    events += self._cross(scene, line, moment)
        for index, zone in enumerate(scene.zones):
            distance = position[column + index]
            if distance == 0 and (zone.name in self.stays or not zone.classes or self.class_id in zone.classes):
                occupancies[index] += 1
                events += self._stay(scene, zone)
            elif distance > margin and zone.name in self.stays:
                events += self._leave(scene, zone, "exit")
        return events

    def end(self, scene: Scene) -> list[Event]:
        events = []
        for line in scene.lines:
            if line.name in self.passages and (moment := self.passages[line.name].settle()):
                events += self._cross(scene, line, moment)
        for zone in scene.zones:
            if stay := self.stays.get(zone.name):
                events += self._leave(scene, zone, "lost" if stay.last_inside == self.last_seen else "exit")
        return events

    def visit(self) -> Visit:
        """Of a target that has ended, without names and clock times."""
        (first_frame, first), (last_frame, last) = self.first_seen, self.last_seen
        total, count, highest = self.speeds
        return Visit(
            *(self.id, self.class_id, "", first_frame, last_frame, first, last, None, None),
            duration=round(last - first, DECIMALS),
            places=sorted(self.places, key=lambda one: one.time),
            flows=self.flows,
            mean_speed=round(total / count, DECIMALS) if count else None,
            max_speed=highest if count else None,
            former_ids=self.former_ids,
        )

    def absorb(self, scene: Scene, other: "Target") -> tuple[list[Event], set[tuple[str, str]]]:
        """Become one with a newcomer that has turned out to be this target.

        Returns the flows that the two complete together, and each event and name that both have reported.
        """
        repeated = {("flow", name) for name in other.flows if name in self.flows}
        # Where the newcomer has not crossed, the next step is taken from where this target was lost.
        self.passages = other.passages | self.passages | {k: v for k, v in other.passages.items() if k in other.passed}
        for name, stay in other.stays.items():
            if (own := self.stays.setdefault(name, stay)) is not stay:
                repeated |= {("enter", name)} if own.is_reported and stay.is_reported else set()
                repeated |= {("loiter", name)} if own.has_loitered and stay.has_loitered else set()
                own.last_inside = max(own.last_inside, stay.last_inside)
                own.is_reported |= stay.is_reported
                own.has_loitered |= stay.has_loitered
        self.first_seen, self.last_seen = min(self.first_seen, other.first_seen), max(self.last_seen, other.last_seen)
        self.places = (self.places + other.places)[:MOST_PLACES]
        self.flows += [name for name in other.flows if name not in self.flows]
        self.former_ids += [*other.former_ids, other.id]
        (total, count, highest), theirs = self.speeds, other.speeds
        self.speeds = (total + theirs[0], count + theirs[1], max(highest, theirs[2]))
        passes = [(name, *when) for name, when in other.passed.items() if ("enter", name) not in repeated]
        return [event for each in passes for event in self._pass(scene, *each)], repeated

    def exchange(self, other: "Target") -> None:
        """Two targets have exchanged IDs. What each did stays with its ID, and where it stands goes with its box."""
        self.passages, other.passages = other.passages, self.passages
        self.last_seen, other.last_seen = other.last_seen, self.last_seen
        for name in sorted(self.stays.keys() ^ other.stays.keys()):
            giver, taker = (self, other) if name in self.stays else (other, self)
            taker.stays[name] = giver.stays.pop(name)
        for target in (self, other):
            target.first_seen = min(target.first_seen, target.last_seen)

    def _cross(self, scene: Scene, line: Line, moment: Moment) -> list[Event]:
        passage = self.passages[line.name]
        direction = line.directions[0 if passage.counted_side > 0 else 1]
        self._note(Pass(line.name, moment[1], direction))
        crossing = self._event(moment, "cross", line.name, direction=direction, speed=passage.speed)
        return [crossing, *self._pass(scene, line.name, moment[0] - 1 + passage.share, moment)]

    def _stay(self, scene: Scene, zone: Zone) -> list[Event]:
        now, events = self.last_seen, []
        stay = self.stays.get(zone.name) or self.stays.setdefault(zone.name, Stay(now, now, zone.min_dwell))
        stay.last_inside = now
        if not stay.is_reported and stay.dwell >= stay.wait:
            events += self._enter(scene, zone.name, stay)
        if zone.loiter and stay.is_reported and not stay.has_loitered and stay.dwell >= zone.loiter:
            stay.has_loitered = True
            events.append(self._event(now, "loiter", zone.name, dwell=stay.dwell))
        return events

    def _enter(self, scene: Scene, name: str, stay: Stay) -> list[Event]:
        stay.is_reported = True
        return [self._event(stay.entered, "enter", name), *self._pass(scene, name, stay.entered[0], stay.entered)]

    def _leave(self, scene: Scene, zone: Zone, how: str) -> list[Event]:
        stay = self.stays.pop(zone.name)
        if not stay.is_reported and stay.dwell < zone.min_dwell:
            return []
        entry = [] if stay.is_reported else self._enter(scene, zone.name, stay)
        self._note(Pass(zone.name, stay.entered[1], dwell=stay.dwell))
        return [*entry, self._event(stay.last_inside, how, zone.name, dwell=stay.dwell)]

    def _pass(self, scene: Scene, place: str, order: float, moment: Moment) -> list[Event]:
        """The flows that this completes. It may be the start of one, since a pass can become certain late."""
        self.passed[place], events = (order, moment), []
        for flow in scene.flows:
            start, end = self.passed.get(flow.origin), self.passed.get(flow.destination)
            is_open = place in (flow.origin, flow.destination) and flow.name not in self.flows
            if is_open and start and end and start[0] < end[0] and (not flow.classes or self.class_id in flow.classes):
                self.flows.append(flow.name)
                events.append(
                    self._event(end[1], "flow", flow.name, travel_time=round(end[1][1] - start[1][1], DECIMALS))
                )
        return events

    def _note(self, passing: Pass) -> None:
        if len(self.places) < MOST_PLACES:
            self.places.append(passing)

    def _event(self, moment: Moment, kind: str, name: str, **details: Any) -> Event:
        return Event(*moment, kind, name, self.id, self.class_id, **details)
