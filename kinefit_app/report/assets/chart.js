// Charts on canvases. A pixel shows the extremes of the samples that it covers, so no spike is lost.
//
// A curve has `x`, and `low` and `high`, which differ only where a sample stands for several frames.
// Its `parts` make up half of its interval: the offset, what repeats in each trial, and the rest.
// Its `bands` are all the parts together, then all but the first, and so on.

const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const [LEFT, RIGHT, HIDDEN, REJECTED, SOFT, RULE] = ["left", "right", "hidden", "rejected", "soft", "rule"].map(theme);
const HEAT = [[255, 253, 242], [251, 217, 106], [232, 134, 47], [91, 42, 12]];
const [ALL_HIDDEN, ANY_REJECTED] = [127, 128]; // a mark's low seven bits, and its high bit
const AXIS_HEIGHT = 17;

function unpackCurve(packed, x) {
  const high = packed.size ? unpackSize(packed.size) : unpack(packed.high);
  const parts = (packed.parts ?? []).map(unpackSize);
  const bands = [];
  for (const part of [...parts].reverse()) bands.unshift(part.map((size, i) => Math.sqrt(size ** 2 + (bands[0]?.[i] ?? 0) ** 2)));
  return { ...packed, x, high, low: unpack(packed.low) ?? high, parts, bands, marks: unpack(packed.marks, Uint8Array) };
}

/** A curve's value at a sample, and its interval, in words. */
function reading({ low, high, parts, bands, unit }, i) {
  const [least, most] = [figure(low[i], unit), figure(high[i], unit)];
  if (!Number.isFinite(high[i])) return "no value";
  const value = least === most ? most : `${least} to ${most}`;
  if (!Number.isFinite(bands[0]?.[i])) return value;
  const named = bands.length > 1 && ["offset", "repeating", "rest"].map((word, k) => `${word} ${figure(parts[k][i], unit)}`);
  return `${value} ± ${figure(bands[0][i], unit)}${named ? ` (${named.join(", ")})` : ""}`;
}

/** The sample with the largest value among some, or with a sign of -1 the smallest. */
function peak(values, { first, last }, sign = 1) {
  let found = first;
  for (let i = first + 1; i <= last; i++) {
    if (Number.isNaN(values[found]) || sign * values[i] > sign * values[found]) found = i;
  }
  return found;
}

const extreme = (values, samples, sign) => values[peak(values, samples, sign)];

function ticks(low, high, most) {
  const step = roundStep((high - low) / most);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function showTip({ clientX, clientY }, lines) {
  const tip = element("tip");
  tip.replaceChildren(...lines.map((line) => make("div", {}, ...[line].flat())));
  tip.hidden = !lines.length;
  const above = clientY - tip.offsetHeight - 12;
  tip.style.left = `${clamp(clientX + 14, 4, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${above > 0 ? above : clientY + 18}px`;
}

addEventListener("scroll", () => (element("tip").hidden = true), { passive: true });

/** A horizontal axis in a box. `span` has `from`, `to`, `unit`, and `describe(curve, sample)`. */
class Chart {
  constructor(box, span, margin = 0) {
    Object.assign(this, { box, span, margin, curves: [], canvas: make("canvas") });
    this.pointer = make("i", { className: "pointer", hidden: true });
    box.append(this.canvas, this.pointer);
    for (const kind of ["pointermove", "pointerdown"]) box.addEventListener(kind, (event) => this.point(event));
    box.addEventListener("pointerleave", () => (this.pointer.hidden = element("tip").hidden = true));
    new ResizeObserver(() => this.update()).observe(box);
    new IntersectionObserver((changes) => {
      this.near = changes.at(-1).isIntersecting;
      if (this.stale) this.update();
    }, { rootMargin: "300px" }).observe(box);
    addEventListener("beforeprint", () => this.draw());
  }

  /** Draw it now if it is near the screen, or else when it gets there. */
  update() {
    this.stale = !this.near;
    if (this.near) this.draw();
  }

  x(value) {
    const { from, to } = this.span;
    return this.margin + ((this.width - 1 - this.margin) * (value - from)) / (to - from);
  }

  /** The value on the horizontal axis under the pointer. */
  at({ clientX }) {
    const { from, to } = this.span;
    const across = clientX - this.box.getBoundingClientRect().left - this.margin;
    return from + (to - from) * clamp(across / (this.width - 1 - this.margin), 0, 1);
  }

  /** The curves to read out under the pointer. */
  pointed() {
    return this.curves;
  }

  point(event) {
    const [value, curves] = [this.at(event), this.pointed(event)];
    if (!curves.length) return showTip(event, []);
    const sample = nearest(curves[0].x, value);
    Object.assign(this.pointer, { hidden: false, style: `left: ${this.x(curves[0].x[sample])}px` });
    const lines = curves.map((curve) => [
      chip(curve.colour ?? SOFT),
      `${curve.name}: ${reading(curve, nearest(curve.x, value))}`,
    ]);
    showTip(event, [this.span.describe(curves[0], sample), ...lines]);
  }

  /** A curve's samples in view, in columns that are at least a pixel apart. */
  columns({ x: values }) {
    const found = [];
    const end = Math.min(placeOf(values, this.span.to) + 1, values.length - 1);
    for (let i = placeOf(values, this.span.from); i <= end; i++) {
      const x = this.x(values[i]);
      if (!found.length || x - found.at(-1).x >= 1) found.push({ x, first: i });
      found.at(-1).last = i;
    }
    found.forEach((column, i) => {
      column.left = Math.round(i ? (found[i - 1].x + column.x) / 2 : this.margin);
      column.width = Math.round(found[i + 1] ? (column.x + found[i + 1].x) / 2 : this.width) - column.left;
    });
    return found;
  }

  draw() {
    const { pen, width, height } = blank(this.canvas);
    this.width = width;
    if (width > this.margin) this.paint(pen, height);
  }

  paint(pen, height) {
    const { from, to, unit } = this.span;
    Object.assign(pen, { fillStyle: SOFT, textAlign: "center", textBaseline: "alphabetic" });
    for (const value of ticks(from, to, Math.max(3, (this.width - this.margin) / 50))) {
      const half = pen.measureText(value + unit).width / 2;
      pen.fillText(value + unit, clamp(this.x(value), half, this.width - half), height - 3);
    }
  }
}

function paintMarks(pen, marks, columns, height, shade) {
  for (const { first, last, left, width } of marks ? columns : []) {
    const own = marks.subarray(first, last + 1);
    const share = own.reduce((most, mark) => Math.max(most, mark & ALL_HIDDEN), 0) / ALL_HIDDEN;
    Object.assign(pen, { fillStyle: HIDDEN, globalAlpha: share && shade * (0.35 + 0.65 * share) });
    pen.fillRect(left, 0, width, height);
    Object.assign(pen, { fillStyle: REJECTED, globalAlpha: 1 });
    if (own.some((mark) => mark & ANY_REJECTED)) pen.fillRect(left, height - 7, Math.max(width, 2), 7);
  }
}

/** One residual, as a band of colour. */
class Strip extends Chart {
  paint(pen, height) {
    const [curve] = this.curves;
    const columns = this.columns(curve);
    for (const column of columns) {
      const residual = extreme(curve.high, column);
      pen.fillStyle = Number.isNaN(residual) ? "white" : heat(residual / curve.fullScale);
      pen.fillRect(column.left, 0, column.width, height);
    }
    paintMarks(pen, curve.marks, columns, height, 0.5);
  }
}

function heat(share) {
  const place = clamp(share, 0, 0.9999) * (HEAT.length - 1);
  const [below, above] = HEAT.slice(Math.floor(place));
  return `rgb(${below.map((part, i) => part + (above[i] - part) * (place % 1))})`;
}

/** Curves on one scale. A curve may set `colour`, `width`, `dashed` and `shaded`. */
class Lines extends Chart {
  constructor(box, span) {
    super(box, span, 44);
    this.events = []; // each has `x`, `colour` and `strike`; they are drawn once there is room
  }

  paint(pen, fullHeight) {
    super.paint(pen, fullHeight);
    const height = fullHeight - AXIS_HEIGHT;
    const drawn = this.curves.map((curve) => ({ curve, samples: this.samples(curve) }));
    const [bottom, top] = valueRange(drawn);
    this.y = (value) => clamp((height * (top - value)) / (top - bottom), -2, height + 2);
    Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
    for (const value of ticks(bottom, top, Math.max(4, height / 32))) {
      const y = this.y(value);
      stroke(pen, [[this.margin, y], [this.width, y]], RULE, 1);
      pen.fillText(value + (this.curves[0]?.unit ?? ""), this.margin - 5, Math.max(y, 6), this.margin - 5);
    }
    pen.beginPath();
    pen.rect(this.margin, 0, this.width, height);
    pen.clip();
    if (drawn.length) paintMarks(pen, drawn[0].curve.marks, drawn[0].samples, height, 0.35);
    const events = this.events.filter(({ x }) => x >= this.span.from && x <= this.span.to);
    if (events.length < this.width / 6) for (const event of events) paintEvent(pen, this.x(event.x), height, event);
    for (const { curve, samples } of drawn.filter(({ curve }) => curve.shaded)) {
      curve.bands.forEach((_, layer) => paintBand(pen, samples, layer, this.y, curve.colour));
    }
    for (const { curve, samples } of drawn.reverse()) paintLine(pen, samples, this.y, curve);
  }

  samples(curve) {
    return this.columns(curve).map((column) => ({
      ...column,
      low: extreme(curve.low, column, -1),
      high: extreme(curve.high, column),
      bands: curve.shaded ? curve.bands.map((band) => extreme(band, column)) : [],
    }));
  }
}

/** Many curves, of which only the nearest is read out. */
class Bundle extends Lines {
  pointed(event) {
    const [value, y] = [this.at(event), event.clientY - this.box.getBoundingClientRect().top];
    const gap = (curve) => Math.abs(this.y(curve.high[nearest(curve.x, value)]) - y);
    const there = this.curves.filter((curve) => value <= curve.x.at(-1) && Number.isFinite(gap(curve)));
    return there.sort((a, b) => gap(a) - gap(b)).slice(0, 1);
  }
}

/** The values in view, with room for the usual band. A band that soars in a gap is cut off. */
function valueRange(drawn) {
  let [low, high] = [Infinity, -Infinity];
  for (const { samples } of drawn) {
    const known = samples.filter((sample) => Number.isFinite(sample.low + sample.high));
    const bands = known.map((s) => s.bands[0]).filter(Number.isFinite).sort((a, b) => a - b);
    const room = 1.1 * (bands[bands.length >> 1] ?? 0);
    for (const s of known) [low, high] = [Math.min(low, s.low - room), Math.max(high, s.high + room)];
  }
  const margin = Math.max(0.05 * (high - low), 1e-4);
  return low <= high ? [low - margin, high + margin] : [-1, 1];
}

function paintBand(pen, samples, layer, y, colour) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: [0.12, 0.13, 0.25][layer] });
  let run = [];
  for (const sample of [...samples, { bands: [] }]) {
    if (!Number.isNaN(sample.high + sample.bands[layer])) run.push(sample);
    else if (run.length) {
      const upper = run.map((s) => [s.x, y(s.high + s.bands[layer])]);
      trace(pen, [...upper, ...run.reverse().map((s) => [s.x, y(s.low - s.bands[layer])])]);
      pen.fill();
      run = [];
    }
  }
  pen.globalAlpha = 1;
}

/** One line through each column's two extremes, the nearer first, broken where there is none. */
function paintLine(pen, samples, y, { colour, width = 1.5, dashed }) {
  let previous = NaN;
  pen.beginPath();
  for (const { x, low, high } of samples) {
    const [first, second] = previous > (low + high) / 2 ? [high, low] : [low, high];
    if (Number.isNaN(previous)) pen.moveTo(x - 0.5, y(first));
    pen.lineTo(x, y(first));
    pen.lineTo(x, y(second));
    previous = second;
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashed ? [5, 4] : []);
  pen.stroke();
}

/** A filled triangle on the axis for a foot strike, and an open one, point down, for a foot off. */
function paintEvent(pen, x, height, { colour, strike }) {
  const [base, tip] = strike ? [height - 1, height - 10] : [height - 10, height - 1];
  stroke(pen, [[x, 0], [x, height - 10]], `${colour}${strike ? "66" : "2b"}`, 1);
  stroke(pen, [[x - 5, base], [x + 5, base], [x, tip], [x - 5, base]], colour, 1);
  pen.fillStyle = strike ? colour : "white";
  pen.fill();
}
