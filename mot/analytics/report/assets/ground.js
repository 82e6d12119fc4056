// Points on the ground: their list, and the metre grid that they give. The editor places and drags them.

const GROUND_COLOUR = "#e9a3ff";
const GRID_LINES = 60;
const GRID_SAMPLES = 80;
const groundPoints = (data.scene.ground?.pixels ?? []).map((pixel, index) => ({ pixel, metres: data.scene.ground.metres[index] }));
// Until a point changes, the plane is mot's own fit. After that it is a preview, which keeps that fit's lens.
const ground = { plane: data.ground, lens: data.ground ?? { centre: [0, 0], bend: 0 }, strays: data.ground?.strays ?? [] };

const isComplete = (point) => point.metres.every(Number.isFinite);
const missOf = (plane, point) => distance(placeOf(plane, point.pixel), point.metres);

function refitGround() {
  const points = groundPoints.filter(isComplete);
  const fit = fitGround(points, ground.lens);
  const strays = fit ? points.filter((point) => !fit.used.includes(point)) : [];
  Object.assign(ground, { plane: fit?.plane ?? null, strays: strays.map((point) => groundPoints.indexOf(point)) });
  describeGround();
}

/** Why mot would refuse the points, if it would. */
function groundProblem() {
  if (!groundPoints.every(isComplete)) return "Type the x and y of each ground point, in metres.";
  if (groundPoints.length === 0 || ground.plane) return null;
  if (groundPoints.length < LEAST_GROUND_POINTS) return "The ground needs four points or more.";
  return "The ground points lie in a line, or their metres do not match the picture.";
}

function describeGround() {
  const isChecked = ground.plane && groundPoints.length > LEAST_GROUND_POINTS;
  byId("ground-points").querySelectorAll("output").forEach((output, index) => {
    const miss = isChecked && isComplete(groundPoints[index]) ? missOf(ground.plane, groundPoints[index]) : NaN;
    output.textContent = Number.isFinite(miss) ? `off by ${miss.toFixed(2)} m` : "";
    output.classList.toggle("problem", ground.strays.includes(index));
  });
  const strays = ground.strays.map((index) => `Point ${index + 1} does not fit the others, and is left out.`).join(" ");
  const problem = groundProblem() ?? strays;
  const fine = ground.plane ? `Grid lines are ${gridExtent().step} m apart. Check that they lie flat on the ground.` : "";
  byId("ground-note").textContent = problem || fine;
  byId("ground-note").classList.toggle("problem", Boolean(problem));
}

function gridExtent() {
  const places = groundPoints.filter((point, index) => isComplete(point) && !ground.strays.includes(index)).map((point) => point.metres);
  const ends = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...places.map((place) => place[axis]))));
  const length = Math.max(...ends.map(([low, high]) => high - low));
  return { step: gridStep(2 * length, GRID_LINES), ranges: ends.map(([low, high]) => [low - length / 2, high + length / 2]) };
}

function gridNode() {
  const { step, ranges } = gridExtent();
  const isNearPicture = (pixel) => pixel.every((value, axis) => Math.abs(value / data.size[axis] - 0.5) < 1.5);
  const line = (axis, value) => {
    const [low, high] = ranges[1 - axis];
    const along = Array.from({ length: GRID_SAMPLES + 1 }, (_, index) => low + ((high - low) * index) / GRID_SAMPLES);
    const pixels = along.map((other) => pixelOf(ground.plane, axis ? [other, value] : [value, other]));
    const className = value % (5 * step) ? "" : "major";
    return svgElement("polyline", { class: className, points: pixels.filter(isNearPicture).join(" ") });
  };
  const lines = ranges.flatMap((range, axis) => multiples(step, ...range).map((value) => line(axis, value)));
  return svgElement("g", { id: "grid", color: GROUND_COLOUR }, ...lines);
}

function groundNodes(pixel) {
  const marks = groundPoints.map(({ pixel: corner }, index) =>
    svgElement(
      "g",
      { color: ground.strays.includes(index) ? "var(--alarm)" : GROUND_COLOUR, "font-size": 12 * pixel },
      handle(corner, pixel, `Ground point ${index + 1}`),
      svgElement("text", { x: corner[0], y: corner[1] - 13 * pixel }, String(index + 1)),
    ),
  );
  return [...(ground.plane && byId("show-grid").checked ? [gridNode()] : []), ...marks];
}

function groundRow(point, index) {
  const fields = ["x", "y"].map((name, axis) => numberField(point.metres, axis, `${name} in metres`, "metres", [-1e7, 1e7], refitGround));
  const onclick = () => {
    groundPoints.splice(index, 1);
    listGround();
    refitGround();
    noteChange();
  };
  const label = element("span", { style: `color: ${GROUND_COLOUR}` }, `Point ${index + 1}`);
  const remove = element("button", { className: "delete", onclick }, "Delete");
  return element("div", { className: "shape" }, label, ...fields, remove, element("output", { className: "note" }));
}

function listGround() {
  byId("ground-points").replaceChildren(...groundPoints.map(groundRow));
  describeGround();
}
