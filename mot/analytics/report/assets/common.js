"use strict";
// The report's data, and helpers that the other scripts share. Users' names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [frameWidth, frameHeight] = data.size;
const duration = data.times.at(-1) - data.times[0] + 1 / data.fps;
const PAGE_LENGTH = 300;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function svgElement(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** Append `render(item)` for each item, a page at a time, so that a long recording opens as quickly as a short one. */
function fillInPages(container, items, render, start = 0) {
  const end = start + PAGE_LENGTH;
  container.append(...items.slice(start, end).map(render));
  if (end >= items.length) return;
  const more = element("button", { className: "more" }, `${items.length - end} more`);
  more.onclick = () => {
    more.remove();
    fillInPages(container, items, render, end);
  };
  container.append(more);
}

/** The index of the last of the sorted values that is at most `value`; 0 if none is. */
function indexAtOrBefore(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

const timeOfFrame = (number) => data.times[indexAtOrBefore(data.numbers, number)];
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function clockText(seconds) {
  const tenths = Math.round(seconds * 10);
  const [hours, minutes] = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60];
  const start = hours ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${start}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

const offsetAt = (seconds) => (data.clock.offsets.findLast(([from]) => from <= seconds) ?? data.clock.offsets[0])[1];
/** The camera's date and time, as "2026-05-04 07:00:00". */
const localText = (seconds) => new Date(Math.round(1000 * (data.clock.start + seconds + offsetAt(seconds)))).toISOString().slice(0, 19).replace("T", " ");
const spansDays = Boolean(data.clock) && localText(0).slice(0, 10) !== localText(data.times.at(-1)).slice(0, 10);
/** A moment: by the clock where that is known, or else from the start. */
const timeText = (seconds) => (data.clock ? localText(seconds).slice(spansDays ? 0 : 11) : clockText(Math.max(seconds, 0)));

/** Say when a picked track came and left, and what it passed; or nothing, if none is picked. */
function describePicked(noun, trackId) {
  const track = data.tracks.find(({ id }) => id === trackId);
  const [came, left] = track ? [track.frames[0], track.frames.at(-1)].map(timeOfFrame) : [];
  const parts = track ? [`${noun} ${track.id}`, track.class, `came ${timeText(came)}, left ${timeText(left)} (${(left - came).toFixed(1)} s)`, track.story] : [];
  byId("picked").textContent = parts.filter(Boolean).join(" \u00b7 ");
}

/** Give a video its address. A server that takes no Range requests allows no seeking, so the file is then fetched whole. */
function loadVideo(video, address, onReady, onProblem) {
  video.onerror = () => onProblem("Cannot play the video. Keep its file beside this page and use a browser that plays H.264.");
  video.onloadedmetadata = async () => {
    const canSeek = video.seekable.length > 0 && video.seekable.end(0) > 0;
    if (canSeek || !video.src.startsWith("http")) {
      onProblem("");
      return onReady();
    }
    onProblem("Loading the whole video, since this server cannot send parts of it.");
    try {
      video.src = URL.createObjectURL(await (await fetch(address)).blob());
    } catch {
      onProblem("Cannot seek in the video, since this server takes no Range requests. Open the page as a file.");
    }
  };
  video.src = address;
}

/** Clear a canvas and scale it to frame pixels. Returns its context, and one screen pixel in frame pixels. */
function prepareCanvas(canvas, [width, height] = data.size) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(canvas.width / width, canvas.height / height);
  context.lineJoin = "round";
  return [context, width / canvas.clientWidth];
}

/** Call each key's action when it is pressed, unless a control needs that key. One that was clicked does not need Space. */
function onKeys(actions) {
  let wasClicked = false;
  const isTaken = ({ key, target }) => {
    if (key !== " ") return target.matches("input, select");
    return target.matches("input[type=text], select") || (!wasClicked && target.matches("button, summary, input[type=checkbox]"));
  };
  addEventListener("pointerdown", () => (wasClicked = true));
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") wasClicked = false;
    if (!actions[event.key] || event.defaultPrevented || isTaken(event) || event.altKey || event.metaKey) return;
    event.preventDefault();
    actions[event.key]();
  });
  // Firefox presses a button as the key comes up.
  addEventListener("keyup", (event) => event.key === " " && !isTaken(event) && event.preventDefault());
}

const root = document.documentElement;
root.style.setProperty("--aspect", frameWidth / frameHeight);
new ResizeObserver(() => root.style.setProperty("--view-height", `${byId("view").offsetHeight}px`)).observe(byId("view"));
