// The counts, and the metrics against ground truth.

const BAR_COLOURS = ["var(--accent)", "var(--second)"];
const ZONE_COLUMNS = { entries: "entries", mean_occupancy: "occupancy", mean_dwell: "dwell (s)" };
const VERBS = { cross: "crosses", enter: "enters", exit: "leaves", lost: "is last seen in", loiter: "loiters in", flow: "completes" };
const FLOW_COLUMNS = { trips: "trips", mean_travel_time: "travel (s)" };

const rounded = (value) => (value === null ? "\u2013" : String(+value.toFixed(1)));
const figure = (value, words) => element("span", {}, element("b", {}, rounded(value)), ` ${words}`);

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(item[key])) groups.set(item[key], []);
    groups.get(item[key]).push(item);
  }
  return groups;
}

function momentButton(frame, text, onclick) {
  return element("button", { onclick }, element("time", {}, timeText(timeOfFrame(frame))), text);
}

/** One bar for each interval, with a line's two directions stacked. */
function barChart(totals) {
  const height = (total) => total.crossings ?? total.trips ?? total.mean_occupancy;
  const stacks = [...groupBy(totals, "start").values()];
  const tallest = stacks.reduce((most, stack) => Math.max(most, stack.reduce((sum, t) => sum + height(t), 0)), 1);
  const chart = svgElement("svg", { viewBox: `0 0 ${stacks.length} ${tallest}`, preserveAspectRatio: "none" });
  stacks.forEach((stack, x) => {
    let y = tallest;
    stack.forEach((total, layer) => {
      y -= height(total);
      const words = `${timeText(total.start)}: ${rounded(height(total))} ${total.direction ?? (total.trips === null ? "inside on average" : "trips")}`;
      const bar = { x, y, width: 0.8, height: height(total), fill: BAR_COLOURS[layer] };
      chart.append(svgElement("rect", bar, svgElement("title", {}, words)));
    });
  });
  return chart;
}

function figuresOf(total) {
  if (total.direction !== null) return [figure(total.crossings, total.direction)];
  if (total.trips === null) return [figure(total.entries, "entered"), figure(total.max_occupancy, "at most"), figure(total.mean_dwell, "s dwell")];
  const flow = data.scene.flow.find(({ name }) => name === total.name);
  return [figure(total.trips, `from ${flow.from} to ${flow.to}`), figure(total.mean_travel_time, "s on the way")];
}

function classesOf(total) {
  const shares = Object.entries(total.by_class_name).map(([name, count]) => `${count} ${name}`);
  return shares.length ? [element("small", {}, `${total.direction === null ? "" : `${total.direction}: `}${shares.join(", ")}`)] : [];
}

function placeSummary(name, summary, totals) {
  const kind = summary[0].direction !== null ? "line" : summary[0].trips === null ? "zone" : "flow";
  const words = element("div", {}, element("h3", {}, name), ...summary.flatMap(figuresOf), ...summary.flatMap(classesOf));
  return element("div", { className: `total ${kind}` }, words, barChart(totals));
}

function fillIntervals({ summary, totals }) {
  const columns = (total) => (total.direction !== null ? { crossings: total.direction } : total.trips === null ? ZONE_COLUMNS : FLOW_COLUMNS);
  const headings = (total) => Object.values(columns(total));
  const values = (total) => Object.keys(columns(total)).map((key) => (total.seen ? total[key] : null));
  const row = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  const names = [...groupBy(summary, "name")].map(([name, group]) =>
    element("th", { colSpan: group.flatMap(headings).length }, name),
  );
  const table = byId("intervals").querySelector("table");
  table.tHead.append(element("tr", {}, element("th"), element("th"), ...names), row("th", ["from", "seen", ...summary.flatMap(headings)]));
  fillInPages(table.tBodies[0], [...groupBy(totals, "start")], ([start, group]) => {
    const onclick = () => jumpTo(data.numbers[indexAtOrBefore(data.times, start)], null);
    const seen = `${Math.round(100 * group[0].seen)}%`;
    return Object.assign(row("td", [timeText(start), seen, ...group.flatMap(values).map(rounded)]), { onclick });
  });
}

function listEvents(events) {
  byId("event-log").firstElementChild.textContent = plural(events.length, "event");
  byId("events").replaceChildren();
  fillInPages(byId("events"), events, (event) => {
    const seconds = event.dwell ?? event.travel_time;
    const detail = event.direction ?? (seconds === null ? "" : `after ${rounded(seconds)} s`);
    const speed = event.speed === null ? "" : ` at ${rounded(event.speed)} m/s`;
    const text = `Track ${event.id} (${event.class_name}) ${VERBS[event.event]} ${event.name}${detail && ` (${detail})`}${speed}`;
    return momentButton(event.frame, text, () => jumpTo(event.frame, event.id));
  });
}

function fillCounts(counts) {
  const totals = groupBy(counts.totals, "name");
  for (const [name, summary] of groupBy(counts.summary, "name")) {
    byId("totals").append(placeSummary(name, summary, totals.get(name)));
  }
  listEvents(counts.events);
  fillIntervals(counts);
  byId("event-log").hidden = byId("intervals").hidden = false;
}

function fillAccuracy({ figures, switches }) {
  byId("rules").textContent = `${figures.rules} rules`;
  for (const name of ["HOTA", "MOTA", "MOTP", "IDF1", "FP", "FN", "IDSW"]) {
    const text = figures[name].toFixed(["FP", "FN", "IDSW"].includes(name) ? 0 : 1);
    byId("metrics").append(element("div", {}, element("dt", {}, name), element("dd", {}, text)));
  }
  fillInPages(byId("switches"), switches, (change) => {
    const text = `Person ${change.truth_id} switches from track ${change.previous_id} to ${change.new_id}`;
    return momentButton(change.frame, `${text} (frame ${change.frame})`, () => jumpTo(change.frame, change.new_id, change));
  });
  byId("accuracy").hidden = false;
}

if (data.counts) fillCounts(data.counts);
else if (data.cameras) byId("counts-note").textContent = "Add a [[line]] or a [[zone]], in metres, to the site file.";
else byId("counts-note").textContent = "Draw lines and zones under Scene, save them, and run mot report with --scene.";
if (data.accuracy) fillAccuracy(data.accuracy);
