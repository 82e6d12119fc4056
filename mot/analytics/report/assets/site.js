// A site: the map of its targets, and its cameras' videos in step with it. The page's own clock leads them all.

const TRAIL_SECONDS = 3;
const MOST_DRIFT = 0.25; // Seconds that a playing video may be off before it is put right.
const REACH = 14; // Screen pixels from a target's dot, within which a click picks it.
const DIMMED = 0.35;
const PLACE_COLOURS = { line: "#ffe45c", zone: "#5cd6ff" };
const player = { time: data.times[0], index: 0, selected: null, marked: null, isPlaying: false, rate: 1, drawnAt: 0 };
const [[west, south], [east, north]] = data.bounds;

const onMap = ([x, y]) => [x - west, data.isNorthUp ? north - y : y - south];
const placeAt = (track, row) => track.places.slice(2 * row, 2 * row + 2);

function trace(context, places) {
  context.beginPath();
  for (const place of places) context.lineTo(...onMap(place));
}

function label(context, pixel, text, [x, y], colour, align = "center") {
  // Browsers round or refuse a font of a fraction of a unit, so text is drawn in screen pixels.
  context.save();
  context.translate(x, y);
  context.scale(pixel, pixel);
  Object.assign(context, { font: "600 11px system-ui, sans-serif", textAlign: align, textBaseline: "middle", fillStyle: colour });
  context.fillText(text, 0, 0);
  context.restore();
}

function drawGround(context, pixel) {
  context.lineWidth = pixel;
  context.fillStyle = "#5cb8ff0d";
  for (const camera of data.cameras) {
    trace(context, camera.view);
    context.fill();
  }
  const step = gridStep(Math.max(frameWidth, frameHeight), 16);
  context.strokeStyle = "#ffffff14";
  for (const x of multiples(step, west, east)) {
    trace(context, [[x, south], [x, north]]);
    context.stroke();
    label(context, pixel, x, [onMap([x, 0])[0], frameHeight - 9 * pixel], "#96a3b5");
  }
  for (const y of multiples(step, south, north)) {
    trace(context, [[west, y], [east, y]]);
    context.stroke();
    label(context, pixel, y, [4 * pixel, onMap([0, y])[1]], "#96a3b5", "left");
  }
  context.lineWidth = 1.5 * pixel;
  const outlines = Object.entries(PLACE_COLOURS).flatMap(([kind, colour]) => data.scene[kind].map((place) => ({ ...place, colour })));
  for (const { points, name, colour } of [{ points: data.area, name: "", colour: "#96a3b5" }, ...outlines]) {
    trace(context, points);
    context.closePath();
    context.strokeStyle = colour;
    context.stroke();
    if (name) label(context, pixel, name, [onMap(points[0])[0], onMap(points[0])[1] - 9 * pixel], colour);
  }
  for (const line of data.scene.line) drawArrow(context, pixel, line);
}

/** From a line's middle towards its first direction, whichever way the map's axes turn. */
function drawArrow(context, pixel, { points: [[x1, y1], [x2, y2]], directions }) {
  const [alongX, alongY] = [x2 - x1, y2 - y1].map((side) => (side * pixel) / Math.hypot(x2 - x1, y2 - y1));
  const at = (along, across) => [(x1 + x2) / 2 + along * alongX - across * alongY, (y1 + y2) / 2 + along * alongY + across * alongX];
  trace(context, [at(0, 0), at(0, 16), at(-4, 10), at(0, 16), at(4, 10)]);
  context.strokeStyle = PLACE_COLOURS.line;
  context.stroke();
  const side = Math.abs(alongY) < Math.abs(alongX) / 2 ? "center" : alongY < 0 ? "left" : "right";
  label(context, pixel, directions[0], onMap(at(0, 24)), PLACE_COLOURS.line, side);
}

function drawMark(context, pixel, track, at) {
  context.beginPath();
  context.arc(...at, 9 * pixel, 0, 2 * Math.PI);
  context.fillStyle = track.colour;
  context.fill();
  label(context, pixel, track.id, at, "#000");
}

/** Each target of this frame, with its row. */
function targetsNow() {
  const frame = data.numbers[player.index];
  const rows = data.tracks.map((track) => [track, indexAtOrBefore(track.frames, frame)]);
  return rows.filter(([track, row]) => track.frames[row] === frame);
}

function drawMap(targets) {
  const [context, pixel] = prepareCanvas(byId("map"));
  drawGround(context, pixel);
  const trailStart = data.numbers[indexAtOrBefore(data.times, player.time - TRAIL_SECONDS)];
  const hasSelected = targets.some(([track]) => track.id === player.selected);
  for (const [track, row] of targets) {
    const isSelected = track.id === player.selected;
    const [first, last] = isSelected ? [0, track.frames.length - 1] : [indexAtOrBefore(track.frames, trailStart), row];
    Object.assign(context, { globalAlpha: hasSelected && !isSelected ? DIMMED : 1, strokeStyle: track.colour, lineWidth: 2 * pixel });
    trace(context, Array.from({ length: last - first + 1 }, (_, index) => placeAt(track, first + index)));
    context.stroke();
    const [x, y] = onMap(placeAt(track, row));
    drawMark(context, pixel, track, [x, y]);
    if (byId("show-speeds").checked && track.speeds[row] !== null) {
      label(context, pixel, `${track.speeds[row].toFixed(1)} m/s`, [x + 12 * pixel, y], "#e7ecf3", "left");
    }
  }
  if (player.marked?.frame === data.numbers[player.index]) {
    Object.assign(context, { globalAlpha: 1, strokeStyle: "#fff" }).setLineDash([4 * pixel, 3 * pixel]);
    context.beginPath();
    context.arc(...onMap(player.marked.xyxy), REACH * pixel, 0, 2 * Math.PI);
    context.stroke();
  }
}

function pick({ offsetX, offsetY, target }) {
  const pixel = frameWidth / target.clientWidth;
  const away = ([track, row]) => distance(onMap(placeAt(track, row)), [offsetX * pixel, offsetY * pixel]);
  const [nearest] = targetsNow().filter((one) => away(one) <= REACH * pixel).sort((one, other) => away(one) - away(other));
  player.selected = nearest?.[0].id ?? null;
  describePicked("Target", player.selected);
  show();
}

/** The map's targets, where this camera should see their feet. */
function drawCamera(camera, targets) {
  const [context, pixel] = prepareCanvas(camera.canvas, camera.size);
  for (const [track, row] of targets) {
    const at = pixelOf(camera.ground, placeAt(track, row));
    if (at.every(Number.isFinite)) drawMark(context, 0.8 * pixel, track, [at[0], at[1] + 7 * pixel]);
  }
}

function keepInStep({ element: video, start, fps }) {
  // A seek aims inside the frame, since its start may round to the frame before.
  const time = (player.isPlaying ? player.time : data.times[player.index]) - start + 1 / (4 * fps);
  const isCovered = time >= 0 && time <= video.duration + 1 / fps;
  const wanted = Math.min(time, video.duration);
  video.parentElement.classList.toggle("off", !isCovered);
  const shouldPlay = player.isPlaying && isCovered && wanted < video.duration;
  if (shouldPlay && video.paused && !video.ended) video.play().catch(() => {});
  if (!shouldPlay) video.pause();
  video.playbackRate = player.rate;
  const isOff = Math.abs(video.currentTime - wanted) > (shouldPlay ? MOST_DRIFT * player.rate : 1e-3);
  if (isCovered && isOff && !(shouldPlay && video.seeking)) video.currentTime = wanted;
}

function show(time = player.time) {
  player.time = Math.max(data.times[0], Math.min(time, data.times.at(-1)));
  player.index = indexAtOrBefore(data.times, player.time);
  const targets = targetsNow();
  const frame = `frame ${data.numbers[player.index]}`;
  byId("clock").textContent = [clockText(Math.max(player.time, 0)), frame, plural(targets.length, "target")].join(" \u00b7 ");
  byId("scrubber").value = player.index;
  byId("play").textContent = player.isPlaying ? "Pause" : "Play";
  drawMap(targets);
  for (const camera of filmed) {
    keepInStep(camera);
    drawCamera(camera, targets);
  }
}

function seek(index) {
  player.isPlaying = false;
  show(data.times[Math.max(0, Math.min(index, data.times.length - 1))]);
}

/** `marked` is a true position to show in that frame. */
function jumpTo(frame, trackId = player.selected, marked = null) {
  Object.assign(player, { selected: trackId, marked });
  describePicked("Target", trackId);
  seek(indexAtOrBefore(data.numbers, frame));
  byId("stage").scrollIntoView({ block: "nearest" });
}

function togglePlaying() {
  player.isPlaying = !player.isPlaying;
  show(player.isPlaying && player.index === data.times.length - 1 ? data.times[0] : player.time);
}

function animate(now) {
  const time = player.time + (player.rate * (now - player.drawnAt)) / 1000;
  player.drawnAt = now;
  if (player.isPlaying) {
    player.isPlaying = time < data.times.at(-1);
    show(time);
  }
  requestAnimationFrame(animate);
}

function addCamera(camera) {
  const video = element("video", { muted: true, playsInline: true, preload: "auto" });
  const [canvas, caption] = [element("canvas"), element("figcaption", {}, camera.name)];
  loadVideo(video, camera.video, () => show(), (note) => (caption.textContent = note ? `${camera.name}: ${note}` : camera.name));
  const picture = element("div", { className: "map", style: `aspect-ratio: ${camera.size[0] / camera.size[1]}` }, video, canvas);
  byId("videos").append(element("figure", {}, picture, caption));
  return { ...camera, element: video, canvas };
}

function trackButton(track) {
  const seconds = timeOfFrame(track.frames.at(-1)) - timeOfFrame(track.frames[0]);
  const words = [track.class, `${seconds.toFixed(1)} s`, ...(track.speed === null ? [] : [`${track.speed.toFixed(1)} m/s`])].join(", ");
  const name = element("b", { style: `color: ${track.colour}` }, `Target ${track.id}`);
  const start = element("time", {}, clockText(Math.max(timeOfFrame(track.frames[0]), 0)));
  return element("button", { onclick: () => jumpTo(track.frames[0], track.id) }, start, name, ` ${words}`);
}

const filmed = data.cameras.filter((camera) => camera.video).map(addCamera);
byId("cameras").hidden = filmed.length === 0;
byId("facts").textContent = [
  plural(data.tracks.length, "target"),
  plural(data.cameras.length, "camera"),
  clockText(duration),
  `${Math.round(frameWidth)} \u00d7 ${Math.round(frameHeight)} m`,
].join(" \u00b7 ");
fillInPages(byId("targets"), data.tracks, trackButton);
byId("map").onclick = pick;
byId("play").onclick = togglePlaying;
byId("previous").onclick = () => seek(player.index - 1);
byId("next").onclick = () => seek(player.index + 1);
byId("speed").onchange = ({ target }) => (player.rate = Number(target.value));
byId("scrubber").max = data.times.length - 1;
byId("scrubber").oninput = ({ target }) => seek(Number(target.value));
byId("show-speeds").onchange = () => show();
onKeys({
  " ": togglePlaying,
  ArrowLeft: () => seek(player.index - 1),
  ArrowRight: () => seek(player.index + 1),
  Escape: () => jumpTo(data.numbers[player.index], null),
});
new ResizeObserver(() => show()).observe(byId("stage"));
requestAnimationFrame(animate);
