// The timeline, the thumbnails, the paths and the heat map.

const LANE_PITCH = 16;
const LANE_GAP = 0.004; // Of the timeline's length.
const TICKS = 4;

const spanOf = (track) => [timeOfFrame(track.frames[0]), timeOfFrame(track.frames.at(-1)) + 1 / data.fps];

function trackButton(track, ...children) {
  const title = `Track ${track.id}, ${track.class}: ${spanOf(track).map(timeText).join(" to ")}`;
  const button = element("button", { title, onclick: () => jumpTo(track.frames[0], track.id) }, ...children);
  button.dataset.track = track.id;
  return button;
}

/** Each track takes the first lane that is free when it starts. */
function fillTimeline() {
  const laneEnds = [];
  byId("lanes").replaceChildren(byId("playhead"));
  for (const track of player.tracks.toSorted((one, other) => one.frames[0] - other.frames[0])) {
    const [start, end] = spanOf(track).map((time) => (time - data.times[0]) / duration);
    const free = laneEnds.findIndex((laneEnd) => laneEnd + LANE_GAP < start);
    const lane = free < 0 ? laneEnds.length : free;
    laneEnds[lane] = end;
    const bar = trackButton(track, String(track.id));
    const place = { left: `${100 * start}%`, width: `${100 * (end - start)}%`, top: `${3 + lane * LANE_PITCH}px` };
    Object.assign(bar.style, place, { background: track.colour });
    byId("lanes").append(bar);
  }
  byId("lanes").style.height = `${3 + laneEnds.length * LANE_PITCH}px`;
}

function thumbnail(track) {
  const [start, end] = spanOf(track);
  const picture = track.thumbnail ? [element("img", { src: track.thumbnail, alt: "" })] : [];
  const seconds = `${(end - start).toFixed(end - start < 10 ? 1 : 0)} s`;
  const label = element("span", { style: `border-color: ${track.colour}` }, element("b", {}, `#${track.id}`), seconds);
  return trackButton(track, ...picture, label, element("small", {}, track.class), element("small", {}, timeText(start)));
}

function drawPaths() {
  const [context, pixel] = prepareCanvas(byId("paths"));
  context.lineWidth = pixel;
  context.globalAlpha = 0.85;
  for (const track of player.tracks) strokePath(context, track, 0, track.frames.length - 1);
}

function listTracks() {
  fillTimeline();
  byId("thumbnails").replaceChildren();
  fillInPages(byId("thumbnails"), player.tracks, thumbnail);
}

byId("lanes").onclick = ({ target, offsetX }) => {
  if (target !== byId("lanes")) return;
  const time = data.times[0] + (duration * offsetX) / target.clientWidth;
  jumpTo(data.numbers[indexAtOrBefore(data.times, time)], null);
};
listTracks();
for (let tick = 0; tick <= TICKS; tick++) {
  byId("ticks").append(element("span", {}, timeText(data.times[0] + (duration * tick) / TICKS)));
}
for (const backdrop of document.querySelectorAll(".backdrop")) backdrop.src = data.background;
byId("heat").src = data.heat;
new ResizeObserver(drawPaths).observe(byId("paths"));
