// The plots against time: the large one, a small one for each angle, and a strip for each sensor.

const sideColour = (name) => (name.endsWith("_l") ? LEFT : RIGHT);

/** The stretch of time that all the plots show. It keeps the clock in view. */
class TimeSpan {
  constructor(clock) {
    Object.assign(this, { clock, unit: " s", charts: [], listeners: [] });
    this.show(clock.first, Infinity);
    clock.listen(() => {
      const length = this.to - this.from;
      if (clock.time < this.from || clock.time > this.to) this.show(clock.time - 0.1 * length, length);
      else this.moveCursors();
    });
    on("narrower", "click", () => this.zoom(2, clock.time));
    on("wider", "click", () => this.zoom(0.5, clock.time));
    on("whole", "click", () => this.show(clock.first, Infinity));
  }

  describe(_, step) {
    return this.clock.describe(step);
  }

  /** Put a chart on the clock: a click or a drag seeks, Ctrl-wheel zooms and Shift-wheel pans. */
  add(chart) {
    const { box } = chart;
    this.charts.push({ chart, cursor: box.appendChild(make("i", { className: "cursor" })) });
    box.addEventListener("click", (event) => this.clock.seek(chart.at(event)));
    box.addEventListener("pointermove", (event) => event.buttons === 1 && this.clock.seek(chart.at(event)));
    box.addEventListener("wheel", (event) => {
      const across = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      const length = this.to - this.from;
      if (event.ctrlKey) this.zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 80), chart.at(event));
      else if (Math.abs(across) >= Math.abs(event.deltaY)) this.show(this.from + (length * across) / chart.width, length);
      else return;
      event.preventDefault();
    });
    return chart;
  }

  zoom(factor, about) {
    this.show(about - (about - this.from) / factor, (this.to - this.from) / factor);
  }

  show(from, length) {
    const { first, last, times } = this.clock;
    const whole = last - first || 1;
    const kept = clamp(length, (10 * whole) / times.length, whole);
    this.from = clamp(from, first, first + whole - kept);
    this.to = kept === whole ? first + whole : this.from + kept;
    for (const { chart } of this.charts) chart.update();
    this.moveCursors();
    for (const listener of this.listeners) listener();
  }

  moveCursors() {
    const share = (this.clock.time - this.from) / (this.to - this.from);
    for (const { chart: { margin }, cursor } of this.charts) {
      cursor.style.left = `calc(${margin}px + (100% - ${margin + 1}px) * ${share})`;
      cursor.hidden = share < -1e-9 || share > 1 + 1e-9;
    }
  }
}

/** The chosen curve with another laid over it, their values on the clock, and their extremes. */
class LargePlot {
  constructor(span, choice) {
    Object.assign(this, { span, choice, clock: span.clock, rows: [] });
    element("large").hidden = false;
    this.chart = span.add(new Lines(element("large").querySelector(".plot"), span));
    const curves = [...choice.curves.values()];
    const angles = curves.filter(({ key }) => kindOf(key) === "angle");
    const options = (own) => own.map(({ name, key }) => new Option(name, key));
    for (const kind of new Set(curves.map(({ key }) => kindOf(key)))) {
      const label = kind === "angle" ? "angles" : `residuals: ${kind}`;
      element("curve").append(make("optgroup", { label }, ...options(curves.filter((c) => kindOf(c.key) === kind))));
    }
    const twin = angles.some((angle) => angle.twin) ? [new Option("the other side", "twin")] : [];
    element("overlay").append(...twin, new Option("nothing", ""), ...options(angles));
    on("curve", "change", () => choice.choose(element("curve").value));
    on("overlay", "change", () => this.show());
    choice.listen(() => this.show());
    span.listeners.push(() => this.listExtremes());
    this.clock.listen(() => this.read());
  }

  /** The curve to lay over this one. Only what shares its unit is on offer. */
  overlay(curve) {
    const [select, { curves }] = [element("overlay"), this.choice];
    select.parentElement.hidden = kindOf(curve.key) !== "angle";
    if (select.parentElement.hidden) return null;
    for (const option of select.options) option.disabled = (curves.get(option.value) ?? curve).unit !== curve.unit;
    if (select.selectedOptions[0].disabled) select.selectedIndex = 0;
    return curves.get(select.value === "twin" ? curve.twin && `angle:${curve.twin}` : select.value);
  }

  show() {
    const { chart, choice: { curve } } = this;
    if (!curve) return;
    const [colour, other] = [sideColour(curve.name), this.overlay(curve)];
    element("curve").value = curve.key;
    chart.curves = [{ ...curve, colour, width: 2, shaded: true }];
    if (other && other !== curve) chart.curves.push({ ...other, colour: colour === LEFT ? RIGHT : LEFT });
    chart.draw();
    const shown = { band: curve.bands[0], parts: curve.bands[1], marks: curve.marks, events: chart.events.length };
    for (const key of all("#large [data-key]")) key.hidden = !shown[key.dataset.key];
    element("large").style.setProperty("--curve", colour);
    if (kindOf(curve.key) === "angle") addressAngle(curve.name, all("#back"));
    this.listExtremes();
  }

  /** A row for each curve, with buttons that go to its highest and lowest point in view. */
  listExtremes() {
    const { clock, span } = this;
    const inView = { first: nearest(clock.times, span.from), last: nearest(clock.times, span.to) };
    this.rows = this.chart.curves.map((curve) => {
      const buttons = [["max", curve.high, 1], ["min", curve.low, -1]].map(([word, values, sign]) => {
        const step = peak(values, inView, sign);
        const text = `${word} ${figure(values[step], curve.unit)} ${clock.thinned ? "near" : "at"} ${clock.times[step].toFixed(clock.digits)} s`;
        const onclick = () => clock.move(step - clock.step);
        return make("button", { className: `link ${word}`, onclick, hidden: Number.isNaN(values[step]) }, text);
      });
      const value = make("span", { className: "value" });
      const name = make("span", { className: "name" }, chip(curve.colour), curve.name);
      return { curve, value, row: make("p", {}, name, value, make("span", {}, ...buttons)) };
    });
    element("readings").replaceChildren(...this.rows.map(({ row }) => row));
    this.read();
  }

  read() {
    for (const { curve, value } of this.rows) value.textContent = reading(curve, this.clock.step);
  }
}

function addSmallPlots(span, curves) {
  for (const box of all(".plot[data-curve]")) {
    const curve = curves.get(box.dataset.curve);
    const chart = span.add(kindOf(curve.key) === "angle" ? new Lines(box, span) : new Strip(box, span));
    chart.curves = [{ ...curve, colour: sideColour(curve.name), width: 1.2, shaded: true }];
  }
  for (const box of all(".axis .plot")) span.add(new Chart(box, span));
}
