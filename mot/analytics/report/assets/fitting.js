// Fitting the ground to clicked points, by the rules of mot/vision/ground_fit.py, so that both accept the same points.

const LEAST_GROUND_POINTS = 4;
const LEAST_TO_NAME_ONE = 6;
const LEAST_BREADTH = 0.01;
const CLICK_ERROR = 0.003;
const WORST_ERROR = 0.04;
const STRAY_RATIO = 5;
const MOST_STRAYS = 0.25;
const LOST = 1e4;
const REFINEMENTS = 10;

const greatest = (items, measure) => items.reduce((best, item) => (measure(item) > measure(best) ? item : best));
const middleOf = (points) => [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);

/** The least-squares solution of rows that each end in their right-hand side, or null if there is no single one. */
function leastSquares(rows) {
  const product = (one, other) => rows.reduce((sum, row) => sum + row[one] * row[other], 0);
  const system = rows[0].slice(1).map((_, one) => rows[0].map((_, other) => product(one, other)));
  for (const [index, pivotRow] of system.entries()) {
    const pivot = pivotRow[index];
    if (!(pivot > 1e-7)) return null;
    pivotRow.forEach((value, column) => (pivotRow[column] = value / pivot));
    for (const row of system.filter((other) => other !== pivotRow)) {
      const factor = row[index];
      row.forEach((value, column) => (row[column] = value - factor * pivotRow[column]));
    }
  }
  return system.map((row) => row.at(-1));
}

/** The matrix that brings points around the origin, at a mean distance of 1. */
function normaliser(points) {
  const middle = middleOf(points);
  const scale = points.length / points.reduce((sum, point) => sum + distance(point, middle), 0);
  return [[scale, 0, -scale * middle[0]], [0, scale, -scale * middle[1]], [0, 0, 1]];
}

/** The homography with the least error in its targets: a linear fit, then Gauss-Newton steps. Null if there is none. */
function homographyOf(sources, targets) {
  const equations = ([x, y], [u, v], sides, depth = 1) =>
    [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]].map((row, axis) => [...row.map((value) => value / depth), sides[axis]]);
  const matrixOf = (values) => [values.slice(0, 3), values.slice(3, 6), [...values.slice(6), 1]];
  let found = leastSquares(sources.flatMap((source, index) => equations(source, targets[index], targets[index])));
  for (let round = 0; found && round < REFINEMENTS; round++) {
    const step = leastSquares(sources.flatMap((source, index) => {
      const mapped = project(matrixOf(found), source);
      const misses = mapped.map((value, axis) => targets[index][axis] - value);
      return equations(source, mapped, misses, found[6] * source[0] + found[7] * source[1] + 1);
    }));
    if (!step) break;
    found = found.map((value, index) => value + step[index]);
  }
  return found && matrixOf(found);
}

/** The `plane` through the `used` points with this lens, or null, and the likely `error` of a point in pixels. */
function fitPlane(used, lens) {
  const [places, pixels] = [used.map((point) => point.metres), used.map((point) => idealPixel(lens, point.pixel))];
  const [from, to] = [normaliser(places), normaliser(pixels)];
  const found = homographyOf(places.map((place) => project(from, place)), pixels.map((pixel) => project(to, pixel)));
  const times = (one, other) => one.map((row) => row.map((_, column) => row.reduce((sum, value, index) => sum + value * other[index][column], 0)));
  const plane = found && { ...lens, homography: times(inverseOf(to), times(found, from)) };
  const spare = used.length - LEAST_GROUND_POINTS - (lens.bend ? 1.5 : 0);
  const squares = used.reduce((sum, point) => sum + pixelMiss(plane, point) ** 2, 0);
  return { plane, used, error: spare > 0 ? Math.sqrt(squares / spare) : 0 };
}

function pixelMiss(plane, point) {
  const miss = plane ? distance(pixelOf(plane, point.metres), point.pixel) : NaN;
  return Number.isNaN(miss) ? LOST : miss;
}

/** Whether four of the points have no three in a line. */
function spansPlane(given) {
  const points = [...new Map(given.map((point) => [String(point), point])).values()];
  if (points.length < LEAST_GROUND_POINTS) return false;
  const offLine = (point, start, end) =>
    Math.abs((point[1] - start[1]) * (end[0] - start[0]) - (point[0] - start[0]) * (end[1] - start[1])) / distance(start, end);
  const middle = middleOf(points);
  const first = greatest(points, (point) => distance(point, middle));
  const second = greatest(points, (point) => distance(point, first));
  const third = greatest(points, (point) => offLine(point, first, second));
  const slack = LEAST_BREADTH * distance(first, second);
  return [[first, second], [first, third], [second, third]].every((ends) => points.filter((point) => offLine(point, ...ends) > slack).length > 1);
}

/** The `plane` of points that have a `pixel` and `metres`, and those that it `used`. Null if mot would refuse them. */
function fitGround(points, lens) {
  if (!["pixel", "metres"].every((key) => spansPlane(points.map((point) => point[key])))) return null;
  const side = (axis) => Math.max(...points.map((point) => point.pixel[axis])) - Math.min(...points.map((point) => point.pixel[axis]));
  const extent = Math.hypot(side(0), side(1));
  let fit = fitPlane(points, lens);
  for (let trial = fit, left = Math.floor(MOST_STRAYS * points.length); left > 0; left--) {
    if (fit.error <= CLICK_ERROR * extent || trial.used.length < LEAST_TO_NAME_ONE) break;
    const choices = trial.used.map((point) => trial.used.filter((other) => other !== point));
    const fits = choices.filter((used) => spansPlane(used.map((point) => point.metres))).map((used) => fitPlane(used, lens));
    if (fits.length === 0) break;
    trial = greatest(fits, (one) => -one.error);
    const limit = STRAY_RATIO * Math.max(trial.error, CLICK_ERROR * extent);
    if (points.every((point) => trial.used.includes(point) || pixelMiss(trial.plane, point) > limit)) fit = trial;
  }
  return fit.error <= WORST_ERROR * extent && fit.used.every((point) => pixelMiss(fit.plane, point) < LOST) ? fit : null;
}
