// Drawing the scene over the video, editing it, and saving it as scene.toml.

const POLYGON_HINT = "Click each corner on the video. Finish with a double click, Enter or the first corner.";
const KINDS = {
  line: { label: "Line", colour: "#ffe45c", hint: "Click both ends on the video, or drag from one to the other." },
  zone: { label: "Zone", colour: "#5cd6ff", hint: POLYGON_HINT },
  entry: { label: "Entry", colour: "#7dff9b", hint: `Where targets appear. ${POLYGON_HINT}` },
  exit: { label: "Exit", colour: "#ff9d5c", hint: `Where targets leave. ${POLYGON_HINT}` },
  ignore: { label: "Ignore", colour: "#ff7b7b", hint: `Boxes centred here are dropped. ${POLYGON_HINT}` },
  ground: { label: "Ground point", colour: GROUND_COLOUR, hint: "Click spots on the ground, and type their metres." },
};
const SNAP = 7; // Screen pixels.
const KEY_STEP = 0.02; // Of the frame's width. With Shift, a key moves a point by one pixel.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEYBOARD_HINT = "Or move the cross with the arrow keys, finely with Shift, and press Enter.";
const places = byId("places");
const shapes = Object.keys(KINDS).flatMap((kind) => (kind === "ground" ? [] : data.scene[kind]).map((shape) => ({ kind, ...shape })));
const shapeNamed = (name) => shapes.find((shape) => shape.name === name);
const flows = (data.scene.flow ?? []).map((flow) => ({ ...flow, from: shapeNamed(flow.from), to: shapeNamed(flow.to) }));
const settings = { ...data.scene, size: data.size };
const editor = { draft: null, pointer: null, dragged: null, usesKeys: false, isSaved: true };

const screenPixel = () => frameWidth / places.getBoundingClientRect().width;
const isNear = (one, other) => distance(one, other) < SNAP * screenPixel();
const namedShapes = () => shapes.filter((shape) => "name" in shape);
const everyCorner = () => [...groundPoints.map((one) => one.pixel), ...shapes.flatMap((shape) => shape.points)];

function pointOf(event) {
  const bounds = places.getBoundingClientRect();
  const shares = [(event.clientX - bounds.left) / bounds.width, (event.clientY - bounds.top) / bounds.height];
  return shares.map((share, axis) => Math.round(Math.max(0, Math.min(share, 1)) * data.size[axis]));
}

function hint(text, isProblem = false) {
  for (const node of [byId("hint"), byId("hint-again")]) {
    node.textContent = text;
    node.classList.toggle("problem", isProblem);
  }
}

function hasExtent({ kind, points }) {
  const offsets = points.map(([x, y]) => [x - points[0][0], y - points[0][1]]);
  const away = offsets.find(([x, y]) => x || y);
  return Boolean(away) && (kind === "line" || offsets.some(([x, y]) => x * away[1] !== y * away[0]));
}

/** A line's name beyond its start, and an arrow to its right, where its first direction leads. */
function lineLabels({ points: [[x1, y1], [x2, y2]], name, directions }, pixel) {
  const scale = pixel / (Math.hypot(x2 - x1, y2 - y1) || 1);
  const [alongX, alongY] = [(x2 - x1) * scale, (y2 - y1) * scale];
  const at = (along, right) => [
    (x1 + x2) / 2 + along * alongX - right * alongY,
    (y1 + y2) / 2 + along * alongY + right * alongX,
  ];
  const arrow = [at(0, 0), at(0, 16), at(-4, 10), at(0, 16), at(4, 10)];
  const [x, y] = at(0, 20);
  const side = Math.abs(alongY) < Math.abs(alongX) / 2 ? "middle" : alongY < 0 ? "start" : "end";
  const below = side === "middle" ? Math.sign(alongX) : 0;
  const nameY = Math.max(9 * pixel, Math.min(y1 + (y1 > y2 ? 14 : -14) * pixel, frameHeight - 9 * pixel));
  return [
    svgElement("polyline", { points: arrow.join(" ") }),
    svgElement("text", { x, y: y + 6 * pixel * below, style: `text-anchor: ${side}` }, directions[0]),
    svgElement("text", { x: x1, y: nameY }, name),
  ];
}

function polygonLabel({ kind, name, points }) {
  const [x, y] = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  return svgElement("text", { x, y }, name ?? kind);
}

/** A point that the pointer can drag, and that the arrow keys move once it has the focus. */
function handle(corner, pixel, label) {
  const reach = label ? { tabindex: 0, role: "button", "aria-label": `${label}; the arrow keys move it` } : {};
  return Object.assign(svgElement("circle", { cx: corner[0], cy: corner[1], r: 4 * pixel, ...reach }), { corner });
}

function crossNode([x, y], pixel) {
  const arms = [[x - 9 * pixel, y], [x + 9 * pixel, y], [x, y], [x, y - 9 * pixel], [x, y + 9 * pixel]];
  return svgElement("polyline", { color: "#fff", points: arms.join(" ") });
}

function shapeNode(shape, pixel) {
  const isDraft = shape === editor.draft;
  const outline = isDraft && editor.pointer ? [...shape.points, editor.pointer] : shape.points;
  const labels = isDraft ? [] : shape.kind === "line" ? lineLabels(shape, pixel) : [polygonLabel(shape)];
  return svgElement(
    "g",
    { color: KINDS[shape.kind].colour, "font-size": 12 * pixel },
    svgElement(shape.kind === "line" ? "polyline" : "polygon", { points: outline.join(" ") }),
    ...labels,
    ...shape.points.map((corner, index) => handle(corner, pixel, !isDraft && `Point ${index + 1} of ${shape.name ?? shape.kind}`)),
  );
}

function drawShapes() {
  const shown = [...(byId("show-places").checked ? shapes : []), ...(editor.draft ? [editor.draft] : [])];
  const pixel = screenPixel();
  const onGround = byId("show-places").checked ? groundNodes(pixel) : [];
  const cross = editor.draft && editor.usesKeys ? [crossNode(editor.pointer, pixel)] : [];
  const focused = document.activeElement.corner;
  places.replaceChildren(...onGround, ...shown.map((shape) => shapeNode(shape, pixel)), ...cross);
  if (focused) [...places.querySelectorAll("circle")].find((node) => node.corner === focused)?.focus({ preventScroll: true });
}

function noteChange() {
  editor.isSaved = false;
  if (data.counts) byId("counts-note").textContent = "These counts are from before your edits to the scene.";
  drawShapes();
}

function rowButton(className, text, change) {
  const onclick = () => {
    change();
    listFlows();
    noteChange();
  };
  return element("button", { className, onclick }, text);
}

function shapeRow(shape) {
  const { label, colour } = KINDS[shape.kind];
  const row = element("div", { className: "shape" }, element("span", { style: `color: ${colour}` }, label));
  const more = element("div", { className: "keys" });
  if ("name" in shape) row.append(textField(shape, "name", "Name", "name", listFlows));
  if (shape.kind === "line") {
    row.append(rowButton("flip", "Flip", () => shape.points.reverse()));
    more.append(
      labelled("Along the arrow", textField(shape.directions, 0, "Crossings along the arrow", "direction")),
      labelled("Against it", textField(shape.directions, 1, "Crossings against the arrow", "direction")),
    );
  }
  if (shape.kind === "zone") {
    more.append(
      labelled("Least dwell (s)", numberField(shape, "min_dwell", "Least dwell", "min-dwell", [0, 1e7])),
      labelled("Loitering after (s)", numberField(shape, "loiter", "Loitering", "loiter", [0.001, 1e7])),
    );
  }
  if (["line", "zone", "ignore"].includes(shape.kind)) more.append(labelled("Classes", classesField(shape)));
  const remove = () => {
    shapes.splice(shapes.indexOf(shape), 1);
    row.remove();
  };
  row.append(rowButton("delete", "Delete", remove), more);
  return row;
}

function flowRow(flow) {
  const end = (key, label) => {
    const options = namedShapes().map((shape) => new Option(shape.name, shape.name, false, shape === flow[key]));
    const choice = element("select", { className: key }, new Option("", ""), ...options);
    choice.onchange = () => {
      flow[key] = namedShapes()[choice.selectedIndex - 1];
      noteChange();
    };
    return labelled(label, choice);
  };
  const more = element("div", { className: "keys" }, end("from", "From"), end("to", "To"), labelled("Classes", classesField(flow)));
  const remove = rowButton("delete", "Delete", () => flows.splice(flows.indexOf(flow), 1));
  return element("div", { className: "shape" }, element("span", {}, "Flow"), textField(flow, "name", "Name", "name"), remove, more);
}

function listFlows() {
  byId("flows").replaceChildren(...flows.map(flowRow));
}

function freeName(kind) {
  let number = 1;
  while ([...shapes, ...flows].some((other) => other.name === `${kind} ${number}`)) number++;
  return `${kind} ${number}`;
}

function addFlow() {
  const [from, to] = namedShapes();
  if (!to) return hint("A flow leads from one line or zone to another, so draw two first.", true);
  flows.push({ name: freeName("flow"), from, to });
  listFlows();
  noteChange();
  byId("flows").lastChild.querySelector("input").focus();
}

function chooseTool(kind, usesKeys = false) {
  const finished = editor.usesKeys && document.activeElement === places && editor.draft?.kind;
  Object.assign(editor, { draft: kind ? { kind, points: [] } : null, usesKeys });
  if (usesKeys) editor.pointer = data.size.map((side) => Math.round(side / 2));
  places.classList.toggle("drawing", Boolean(kind));
  places.setAttribute("tabindex", kind ? 0 : -1);
  for (const tool of byId("tools").querySelectorAll("[value]")) tool.setAttribute("aria-pressed", tool.value === kind);
  hint(kind ? `${KINDS[kind].hint} ${KEYBOARD_HINT} Esc cancels.` : "");
  if (kind) {
    byId("show-places").checked = true;
    byId("view").scrollIntoView({ block: "nearest" });
    places.focus({ preventScroll: true });
  } else if (finished) byId("tools").querySelector(`[value=${finished}]`).focus();
  drawShapes();
}

function finishDraft() {
  const shape = editor.draft;
  if (!shape || !hasExtent(shape)) return;
  if (shape.kind === "line" || shape.kind === "zone") shape.name = freeName(shape.kind);
  if (shape.kind === "line") shape.directions = ["in", "out"];
  shapes.push(shape);
  byId("shapes").append(shapeRow(shape));
  chooseTool(null);
  listFlows();
  noteChange();
}

function addGroundPoint(pixel) {
  groundPoints.push({ pixel, metres: [NaN, NaN] });
  listGround();
  noteChange();
  const keepsPictureInView = getComputedStyle(byId("view")).position === "sticky";
  byId("ground-points").lastChild.querySelector("input").focus({ preventScroll: !keepsPictureInView && !editor.usesKeys });
}

function addCorner(point) {
  const { kind, points } = editor.draft;
  const isRepeat = points.length > 0 && (isNear(point, points[0]) || isNear(point, points.at(-1)));
  if (!isRepeat) points.push(point);
  if (isRepeat || kind === "line") finishDraft();
  drawShapes();
}

/** Why mot would refuse the scene, if it would. */
function sceneProblem() {
  const names = namedShapes().map((shape) => shape.name);
  const areDistinct = (texts) => !texts.includes("") && new Set(texts).size === texts.length;
  if (!areDistinct(names)) return "Give each line and zone its own name.";
  if (!shapes.every((shape) => areDistinct(shape.directions ?? []))) return "Give each line two different directions.";
  if (!shapes.every(hasExtent)) return "A shape has collapsed; drag its points apart or delete it.";
  if (!areDistinct([...names, ...flows.map((flow) => flow.name)])) return "Give each flow a name that nothing else has.";
  const astray = flows.find(({ from, to }) => from === to || !shapes.includes(from) || !shapes.includes(to));
  if (astray) return `Choose two different places for ${astray.name}.`;
  const wrong = byId("editor").querySelector("input:invalid");
  if (wrong) return wrong.validationMessage;
  const { interval, align } = settings;
  if (Number.isNaN(interval)) return "Give the interval in seconds.";
  const fitsTheClock = interval % 1 === 0 && (3600 % interval === 0 || (interval % 3600 === 0 && DAY % interval === 0));
  return align === "clock" && !fitsTheClock ? "To keep to the clock, the interval must divide an hour, as 900 does." : groundProblem();
}

/** JSON's strings, numbers and arrays are TOML's too, given that names hold no control characters. */
function sceneText() {
  const toml = (value) => (Array.isArray(value) ? `[${value.map(toml).join(", ")}]` : JSON.stringify(value));
  const pairs = (table, keys) =>
    keys.filter((key) => table[key] !== undefined && table[key].length !== 0 && !Number.isNaN(table[key])).map((key) => `${key} = ${toml(table[key])}\n`);
  const section = (shape) => [`\n[[${shape.kind}]]\n`, ...pairs(shape, ["name", "from", "to", "points", "directions", "classes", "min_dwell", "loiter"])];
  const top = pairs(settings, ["version", "size", "interval", "align", "margin", "patience", "anchor"]);
  const lists = { pixels: groundPoints.map((point) => point.pixel), metres: groundPoints.map((point) => point.metres) };
  const onGround = groundPoints.length ? ["\n[ground]\n", ...pairs(lists, ["pixels", "metres"])] : [];
  const named = flows.map((flow) => ({ ...flow, kind: "flow", from: flow.from.name, to: flow.to.name }));
  return [...top, ...onGround, ...[...shapes, ...named].flatMap(section)].join("");
}

function saveScene() {
  finishDraft();
  const problem = sceneProblem();
  if (problem) return hint(problem, true);
  const href = URL.createObjectURL(new Blob([sceneText()], { type: "application/toml" }));
  element("a", { href, download: "scene.toml" }).click();
  editor.isSaved = true;
  hint("Saved to your downloads. Pass it to mot report, mot count or mot track with --scene.");
}

function place(point) {
  if (editor.draft.kind === "ground") addGroundPoint(point);
  else addCorner(point);
}

function moveCorner(corner, point) {
  corner.splice(0, 2, ...point);
  if (groundPoints.some((one) => one.pixel === corner)) refitGround();
  noteChange();
}

function stepped(point, { key, shiftKey }) {
  const step = shiftKey ? 1 : Math.ceil(KEY_STEP * frameWidth);
  return point.map((value, axis) => Math.max(0, Math.min(value + step * ARROWS[key][axis], data.size[axis])));
}

function onStageKey(event) {
  const { key, target } = event;
  if (ARROWS[key] && target.corner) moveCorner(target.corner, stepped(target.corner, event));
  else if (ARROWS[key] && editor.draft) {
    Object.assign(editor, { usesKeys: true, pointer: stepped(editor.pointer ?? [0, 0], event) });
    drawShapes();
  } else if (["Enter", " "].includes(key) && editor.draft && editor.usesKeys) place([...editor.pointer]);
  else if (key === "Enter" && editor.draft) finishDraft();
  else return;
  event.preventDefault();
}

/** mot never rescales a scene, so one from frames of another size counts in the wrong places. */
function offerToScale([width, height]) {
  const onclick = () => {
    for (const corner of everyCorner()) corner.splice(0, 2, ...[width, height].map((side, axis) => +((corner[axis] * data.size[axis]) / side).toFixed(1)));
    ground.lens = { centre: [0, 0], bend: 0 };
    refitGround();
    noteChange();
    byId("size-notice").replaceChildren(`The points now fit ${frameWidth}\u00d7${frameHeight}. Save the scene, and count again.`);
  };
  const words = `The scene was drawn on ${width}\u00d7${height} frames and these are ${frameWidth}\u00d7${frameHeight}, so its counts may be wrong. `;
  byId("size-notice").append(words, element("button", { onclick }, "Scale its points to fit"));
}

places.setAttribute("viewBox", `0 0 ${frameWidth} ${frameHeight}`);
places.onpointerdown = (event) => {
  if (event.button !== 0) return;
  const point = pointOf(event);
  const movable = editor.draft ? (editor.draft.kind === "ground" ? groundPoints.map((one) => one.pixel) : []) : everyCorner();
  places.setPointerCapture(event.pointerId);
  editor.usesKeys = false;
  editor.dragged = byId("show-places").checked ? movable.findLast((corner) => isNear(corner, point)) : null;
  if (editor.dragged) return;
  if (editor.draft) place(point);
  else pickAt(point);
};
places.onpointermove = (event) => {
  editor.pointer = pointOf(event);
  if (editor.dragged) moveCorner(editor.dragged, editor.pointer);
  else if (editor.draft) drawShapes();
};
places.onpointerup = (event) => {
  editor.dragged = null;
  if (editor.draft?.kind === "line" && editor.draft.points.length === 1) addCorner(pointOf(event));
};
// A click would take the focus from the field of the point that it has just placed.
places.addEventListener("mousedown", (event) => editor.draft?.kind === "ground" && event.preventDefault());
places.onpointercancel = () => (editor.dragged = null);
places.onkeydown = onStageKey;
byId("ground-points").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches("input") && editor.draft && places.focus());
addEventListener("keydown", ({ key }) => key === "Escape" && editor.draft && chooseTool(null));
addEventListener("beforeunload", (event) => editor.isSaved || event.preventDefault());
for (const [kind, { label }] of Object.entries(KINDS)) {
  const onclick = ({ detail: clicks }) => chooseTool(editor.draft?.kind === kind ? null : kind, clicks === 0);
  byId("tools").append(element("button", { value: kind, onclick }, `+ ${label}`));
}
byId("tools").append(element("button", { id: "add-flow", onclick: addFlow }, "+ Flow"));
byId("interval").replaceWith(Object.assign(numberField(settings, "interval", "Interval", "", [0.1, 1e9]), { id: "interval" }));
byId("align").checked = settings.align === "clock";
byId("align").onchange = ({ target }) => {
  settings.align = target.checked ? "clock" : undefined;
  noteChange();
};
byId("show-places").onchange = byId("show-grid").onchange = drawShapes;
byId("save").onclick = saveScene;
if (data.scene.size && String(data.scene.size) !== String(data.size)) offerToScale(data.scene.size);
new ResizeObserver(drawShapes).observe(byId("stage"));
chooseTool(null);
byId("shapes").append(...shapes.map(shapeRow));
listFlows();
listGround();
