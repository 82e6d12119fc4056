// The ground plane, as in mot/vision/ground.py: a homography from metres to ideal pixels, and the lens.

function project(matrix, [x, y]) {
  const [u, v, depth] = matrix.map((row) => row[0] * x + row[1] * y + row[2]);
  return depth > 0 ? [u / depth, v / depth] : [NaN, NaN];
}

function inverseOf(matrix) {
  const at = (row, column) => matrix[row % 3][column % 3];
  const minor = (row, column) => at(row + 1, column + 1) * at(row + 2, column + 2) - at(row + 1, column + 2) * at(row + 2, column + 1);
  const determinant = matrix[0].reduce((sum, value, column) => sum + value * minor(0, column), 0);
  return matrix.map((values, row) => values.map((_, column) => minor(column, row) / determinant));
}

/** Scale a pixel's offset from the lens's centre by `factor` of its bend there. */
function throughLens({ centre, bend }, [x, y], factor) {
  const [right, down] = [x - centre[0], y - centre[1]];
  const scale = factor(bend * (right * right + down * down));
  return [centre[0] + right * scale, centre[1] + down * scale];
}

const idealPixel = (lens, pixel) => throughLens(lens, pixel, (bent) => 1 / (1 + bent));
const pixelOf = (plane, place) => throughLens(plane, project(plane.homography, place), (bent) => 2 / (1 + Math.sqrt(1 - 4 * bent)));
const placeOf = (plane, pixel) => project(inverseOf(plane.homography), idealPixel(plane, pixel));
const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** The round step, 1 m at least, that divides `length` into no more than `count` parts. */
function gridStep(length, count) {
  const power = 10 ** Math.floor(Math.log10(Math.max(length / count, 1)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => length / step <= count);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}
