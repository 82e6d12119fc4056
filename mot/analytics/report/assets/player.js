// The video, its controls, and the tracks drawn over it.

const TRAIL_SECONDS = 2;
const CLOCK_ROUNDING = 0.0005;
const DIMMED = 0.4;
const video = byId("video");
const player = { index: 0, selected: null, marked: null, tracks: data.tracks };

const boxOf = (track, row) => track.boxes.slice(4 * row, 4 * row + 4);

function strokePath(context, track, firstRow, lastRow) {
  context.beginPath();
  for (let row = firstRow; row <= lastRow; row++) {
    const [left, top, right, bottom] = boxOf(track, row);
    context.lineTo((left + right) / 2, data.scene.anchor === "feet" ? bottom : (top + bottom) / 2);
  }
  context.strokeStyle = track.colour;
  context.stroke();
}

/** Show the frame at `index`. The seek aims inside the frame, since its start may round to the frame before. */
function seek(index) {
  player.index = Math.max(0, Math.min(index, data.times.length - 1));
  const start = data.times[player.index];
  const end = data.times[player.index + 1] ?? start + 1 / data.fps;
  video.currentTime = start + (end - start) / 4 - data.times[0];
  drawPlayer();
}

function select(trackId) {
  player.selected = trackId;
  for (const node of document.querySelectorAll("[data-track]")) {
    node.classList.toggle("selected", node.dataset.track === String(trackId));
  }
  describePicked("Track", trackId);
}

/** Pick the track with the smallest box at a point of this frame, or none. */
function pickAt([x, y]) {
  const frame = data.numbers[player.index];
  let [picked, least] = [null, Infinity];
  for (const track of player.tracks) {
    const row = indexAtOrBefore(track.frames, frame);
    const [left, top, right, bottom] = boxOf(track, row);
    const area = (right - left) * (bottom - top);
    if (track.frames[row] === frame && left <= x && x <= right && top <= y && y <= bottom && area < least) [picked, least] = [track.id, area];
  }
  select(picked);
  drawPlayer();
}

/** Pause on a frame with one track picked out. `marked` is a ground-truth box to show in that frame. */
function jumpTo(frame, trackId = player.selected, marked = null) {
  video.pause();
  player.marked = marked;
  select(trackId);
  seek(indexAtOrBefore(data.numbers, frame));
  byId("stage").scrollIntoView({ block: "nearest" });
}

function drawPlayer() {
  const [frame, time] = [data.numbers[player.index], data.times[player.index]];
  byId("clock").textContent = `${timeText(time)} \u00b7 frame ${frame}`;
  byId("scrubber").value = player.index;
  byId("playhead").style.left = `${(100 * (time - data.times[0])) / duration}%`;
  const [context, pixel] = prepareCanvas(byId("overlay"));
  const present = player.tracks.filter((track) => track.frames[0] <= frame && frame <= track.frames.at(-1));
  const hasSelected = present.some((track) => track.id === player.selected);
  for (const track of present) {
    context.globalAlpha = hasSelected && track.id !== player.selected ? DIMMED : 1;
    drawTrack(context, pixel, track, frame, time);
  }
  if (player.marked?.frame === frame) {
    context.globalAlpha = 1;
    context.setLineDash([4 * pixel, 3 * pixel]);
    drawBox(context, pixel, player.marked.xyxy, "#fff");
  }
}

function drawTrack(context, pixel, track, frame, time) {
  const row = indexAtOrBefore(track.frames, frame);
  context.lineWidth = 2 * pixel;
  if (track.id === player.selected) {
    strokePath(context, track, 0, track.frames.length - 1);
  } else if (byId("show-trails").checked) {
    const trailStart = data.numbers[indexAtOrBefore(data.times, time - TRAIL_SECONDS)];
    strokePath(context, track, indexAtOrBefore(track.frames, trailStart), row);
  }
  if (byId("show-boxes").checked && track.frames[row] === frame) {
    const speed = track.speeds?.[row]?.toFixed(1);
    drawBox(context, pixel, boxOf(track, row), track.colour, `${track.id} ${track.class}${speed ? ` \u00b7 ${speed} m/s` : ""}`);
  }
}

function drawBox(context, pixel, [left, top, right, bottom], colour, label) {
  context.strokeStyle = context.fillStyle = colour;
  context.lineWidth = 2 * pixel;
  context.strokeRect(left, top, right - left, bottom - top);
  if (!label) return;
  const [x, y] = [Math.max(left - pixel, 0), Math.max(top - 15 * pixel, 0)];
  context.font = `bold ${12 * pixel}px system-ui, sans-serif`;
  context.fillRect(x, y, context.measureText(label).width + 6 * pixel, 15 * pixel);
  context.fillStyle = "#000";
  context.fillText(label, x + 3 * pixel, y + 12 * pixel);
}

function showVideoTime(seconds) {
  if (video.seeking || !byId("no-video").hidden) return; // A video that cannot seek yet must not undo a jump.
  player.index = indexAtOrBefore(data.times, data.times[0] + seconds + CLOCK_ROUNDING);
  drawPlayer();
}

/** The browser says which frame is on the screen; `currentTime` can be a frame or two away from it. */
function followVideo() {
  if (video.requestVideoFrameCallback) {
    video.requestVideoFrameCallback((_, shown) => {
      showVideoTime(shown.mediaTime);
      followVideo();
    });
  } else {
    if (!video.paused) showVideoTime(video.currentTime);
    requestAnimationFrame(followVideo);
  }
}

function step(frames) {
  video.pause();
  seek(player.index + frames);
}

function togglePlaying() {
  // A pause or a missing video rejects the promise; the error event reports the latter.
  if (video.paused) video.play().catch(() => {});
  else video.pause();
}

video.onplay = video.onpause = () => (byId("play").textContent = video.paused ? "Play" : "Pause");
video.poster = data.background;
loadVideo(video, data.video, () => seek(player.index), (note) => Object.assign(byId("no-video"), { hidden: !note, textContent: note }));
byId("play").onclick = togglePlaying;
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("speed").onchange = ({ target }) => (video.playbackRate = Number(target.value));
byId("scrubber").max = data.times.length - 1;
byId("scrubber").oninput = ({ target }) => seek(Number(target.value));
byId("show-boxes").onchange = byId("show-trails").onchange = drawPlayer;
byId("heat-layer").src = data.heat;
byId("show-heat").onchange = ({ target }) => (byId("heat-layer").hidden = !target.checked);
onKeys({
  " ": togglePlaying,
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  Escape: () => player.selected === null || jumpTo(data.numbers[player.index], null),
});
byId("facts").textContent = [
  plural(data.tracks.length, "track"),
  ...(data.clock ? [`from ${localText(0)} (${data.clock.zone}), by ${data.clock.origin}`] : []),
  clockText(duration),
  `${plural(data.numbers.length, "frame")} at ${+data.fps.toFixed(2)} fps`,
  `${frameWidth}\u00d7${frameHeight}`,
].join(" \u00b7 ");
new ResizeObserver(drawPlayer).observe(byId("stage"));
followVideo();
