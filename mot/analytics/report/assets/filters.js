// Narrowing the tracks and their events by class, place and time.

const DAY = 86400;
const TIME_OF_DAY = /^(?:(\d{4}-\d\d-\d\d)[ T])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/;
const ELAPSED = /^(\d+:){0,2}\d+(\.\d+)?$/;

/** The source's seconds at a time that is typed as the page shows it. NaN if it is none. */
function secondsOf(text) {
  if (!data.clock) return ELAPSED.test(text) ? text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN;
  const [isTime, date, hours, minutes, seconds = 0] = text.match(TIME_OF_DAY) ?? [];
  if (!isTime) return NaN;
  const local = Date.parse(date ?? localText(0).slice(0, 10)) / 1000 + 3600 * hours + 60 * minutes + Number(seconds);
  const at = (moment) => moment - data.clock.start - offsetAt(moment - data.clock.start - offsetAt(0));
  return !date && at(local) < 0 && at(local + DAY) <= data.times.at(-1) ? at(local + DAY) : at(local);
}

function chosenTime(id, otherwise) {
  const text = byId(id).value.trim();
  const seconds = text ? secondsOf(text) : otherwise;
  byId(id).setCustomValidity(Number.isNaN(seconds) ? `Write a time such as ${byId(id).placeholder}` : "");
  return Number.isNaN(seconds) ? otherwise : seconds;
}

function applyFilters() {
  const [kind, place] = [byId("filter-class").value, byId("filter-place").value];
  const [from, to] = [chosenTime("filter-from", -Infinity), chosenTime("filter-to", Infinity)];
  player.tracks = data.tracks.filter((track) => {
    const [start, end] = spanOf(track);
    return (!kind || track.class === kind) && (!place || track.passed.includes(place)) && start <= to && end > from;
  });
  const problem = byId("filter-from").validationMessage || byId("filter-to").validationMessage;
  byId("filtered").textContent = problem || (player.tracks.length < data.tracks.length ? `${player.tracks.length} of ${data.tracks.length}` : "");
  const ids = new Set(player.tracks.map((track) => track.id));
  const isShown = (event) => ids.has(event.id) && (!place || event.name === place) && from <= event.time && event.time <= to;
  if (data.counts) listEvents(data.counts.events.filter(isShown));
  listTracks();
  select(ids.has(player.selected) ? player.selected : null);
  drawPaths();
  drawPlayer();
}

for (const [name, tracks] of groupBy(data.tracks, "class")) byId("filter-class").append(new Option(`${name} (${tracks.length})`, name));
for (const name of groupBy(data.counts?.summary ?? [], "name").keys()) byId("filter-place").append(new Option(name, name));
byId("filter-place").hidden = !data.counts;
byId("filter-from").placeholder = timeText(data.times[0]);
byId("filter-to").placeholder = timeText(data.times.at(-1));
byId("filter-class").onchange = byId("filter-place").onchange = byId("filter-from").oninput = byId("filter-to").oninput = applyFilters;
