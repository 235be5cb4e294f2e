// Angles and residuals against time. A pixel shows the extremes of the bins that it covers.

const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const [LINE, BAND, HIDDEN, REJECTED, SOFT, RULE] = ["line", "band", "hidden", "rejected", "soft", "rule"].map(theme);
const HEAT = [[255, 253, 242], [251, 217, 106], [232, 134, 47], [91, 42, 12]];

/** The plots, and the stretch of time that they all show. */
class Plots {
  constructor(clock, edges) {
    Object.assign(this, { clock, edges, plots: [], from: 0, span: clock.duration || 1 });
    element("zoom").addEventListener("change", () => this.showAround(clock.time, 0.5));
    addEventListener("resize", () => this.drawAll());
  }

  /** `paint(surface, axis)` draws the plot in `box`, right of a margin. */
  add(box, margin, paint) {
    const [canvas, cursor] = box.children;
    this.plots.push({ canvas, cursor, margin, paint });
    canvas.addEventListener("click", ({ offsetX }) => {
      this.clock.seek(this.from + (this.span * (offsetX - margin)) / (canvas.clientWidth - margin));
    });
  }

  start() {
    this.drawAll();
    this.clock.listen((time) => {
      const outside = time < this.from || time > this.from + 1.0001 * this.span;
      if (outside) this.showAround(time, 0.1);
      else this.moveCursors();
    });
  }

  showAround(time, place) {
    this.span = this.clock.duration / Number(element("zoom").value);
    this.from = clamp(time - place * this.span, 0, this.clock.duration - this.span);
    this.drawAll();
  }

  moveCursors() {
    const share = (this.clock.time - this.from) / this.span;
    for (const { cursor, margin } of this.plots) {
      cursor.style.left = `calc(${margin}px + (100% - ${margin + 1}px) * ${share})`;
    }
  }

  drawAll() {
    for (const { canvas, margin, paint } of this.plots) {
      const surface = blank(canvas);
      if (surface.width > margin) paint(surface, this.axis(margin, surface.width));
    }
    this.moveCursors();
  }

  /** Time's place on a canvas, and its columns: each at least a pixel, over whole bins. */
  axis(left, right) {
    const { edges, from, span } = this;
    const x = (time) => left + ((right - left) * (time - from)) / span;
    const [bins, columns] = [edges.length - 1, []];
    for (let bin = Math.min(placeOf(edges, from), bins - 1); bin < bins && x(edges[bin]) <= right; bin++) {
      const start = clamp(Math.floor(x(edges[bin])), left, right - 1);
      if (columns.at(-1)?.x !== start) columns.push({ x: start, first: bin });
      columns.at(-1).last = bin;
    }
    columns.forEach((column, i) => (column.width = (columns[i + 1]?.x ?? right) - column.x));
    return { x, columns, left, right, from, span };
  }
}

/** The largest value in a column, or with a sign of -1 the smallest; NaN if it has none. */
function extreme(values, { first, last }, sign = 1) {
  let found = NaN;
  for (let bin = first; bin <= last; bin++) {
    if (Number.isNaN(found) || sign * values[bin] > sign * found) found = values[bin];
  }
  return found;
}

function ticks(low, high, most) {
  const step = roundStep((high - low) / most);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function paintTimes({ pen, height }, axis) {
  Object.assign(pen, { fillStyle: SOFT, textAlign: "center", textBaseline: "alphabetic" });
  const from = data.start + axis.from;
  for (const time of ticks(from, from + axis.span, Math.max(2, (axis.right - axis.left) / 55))) {
    const half = pen.measureText(`${time} s`).width / 2;
    pen.fillText(`${time} s`, clamp(axis.x(time - data.start), half, axis.right - half), height - 3);
  }
}

function paintMarks(pen, { hidden, rejected }, columns, height, shade) {
  for (const column of columns) {
    const share = extreme(hidden, column) / 255;
    Object.assign(pen, { fillStyle: HIDDEN, globalAlpha: share && shade * (0.35 + 0.65 * share) });
    pen.fillRect(column.x, 0, column.width, height);
  }
  Object.assign(pen, { fillStyle: REJECTED, globalAlpha: 1 });
  for (const column of columns.filter((c) => extreme(rejected, c))) {
    pen.fillRect(column.x - 0.5, height - 8, column.width + 1, 8);
  }
}

const unpackMarks = (packed) => ({
  hidden: unpack(packed.hidden, Uint8Array),
  rejected: unpack(packed.rejected, Uint8Array),
});

/** The values in view, with room for the usual band. A band that soars in a gap is cut off. */
function valueRange(samples) {
  const known = samples.filter((sample) => Number.isFinite(sample.low + sample.high));
  if (!known.length) return [-1, 1];
  const [low, high] = [Math.min(...known.map((s) => s.low)), Math.max(...known.map((s) => s.high))];
  const bands = known.map((s) => s.band).filter(Number.isFinite).sort((a, b) => a - b);
  const room = Math.max(0.06 * (high - low) + (bands[bands.length >> 1] ?? 0) * 1.3, 1e-4);
  return [low - room, high + room];
}

function anglePainter(packed, unit) {
  const [low, high, band] = [packed.low, packed.high, packed.band].map((values) => unpack(values));
  const marks = unpackMarks(packed);
  return (surface, axis) => {
    const [pen, height] = [surface.pen, surface.height - 16];
    const samples = axis.columns.map((column) => ({
      ...column,
      low: extreme(low, column, -1),
      high: extreme(high, column),
      band: band ? extreme(band, column) : NaN,
    }));
    const [bottom, top] = valueRange(samples);
    const y = (value) => clamp((height * (top - value)) / (top - bottom), 0, height);
    paintTimes(surface, axis);
    Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
    for (const value of ticks(bottom, top, 5)) {
      stroke(pen, [[axis.left, y(value)], [axis.right, y(value)]], RULE, 1);
      pen.fillText(value + unit, axis.left - 5, Math.max(y(value), 6), axis.left - 5);
    }
    paintMarks(pen, marks, axis.columns, height, 0.4);
    pen.fillStyle = BAND;
    for (const s of samples) pen.fillRect(s.x, y(s.high + s.band), s.width, y(s.low - s.band) - y(s.high + s.band));
    paintLine(pen, samples, y);
  };
}

/** One line through each column's two extremes, the nearer first, broken where there is none. */
function paintLine(pen, samples, y) {
  let previous = NaN;
  pen.beginPath();
  for (const { x, low, high } of samples) {
    const [first, second] = previous > (low + high) / 2 ? [high, low] : [low, high];
    if (Number.isNaN(previous)) pen.moveTo(x, y(first));
    pen.lineTo(x, y(first));
    pen.lineTo(x + 0.5, y(second));
    previous = second;
  }
  Object.assign(pen, { strokeStyle: LINE, lineWidth: 1.2 });
  pen.stroke();
}

function heat(share) {
  const place = clamp(share, 0, 0.9999) * (HEAT.length - 1);
  const [below, above] = HEAT.slice(Math.floor(place));
  return `rgb(${below.map((part, i) => part + (above[i] - part) * (place % 1))})`;
}

function stripPainter(packed, fullScale) {
  const [largest, marks] = [unpack(packed.largest), unpackMarks(packed)];
  return ({ pen, height }, { columns }) => {
    for (const column of columns) {
      const residual = extreme(largest, column);
      pen.fillStyle = Number.isNaN(residual) ? "white" : heat(residual / fullScale);
      pen.fillRect(column.x, 0, column.width, height);
    }
    paintMarks(pen, marks, columns, height, 0.5);
  };
}
