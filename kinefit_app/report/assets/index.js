// One angle of every trial on one scale, coloured by condition, and the differences that go with it.

const PALETTE = ["#1f5fae", "#d1600f", "#1c8a5a", "#b0308f", "#7a5fd0", "#8a6d1a", "#0e9bb5", "#555f6e"];
const trials = data.trials;
const angles = data.angles.map(({ name }) => name);
const distinct = (values) => [...new Set(values)];
const fullName = ({ subject, condition, name }) => [subject, condition, name].filter(Boolean).join(" ");
const groupOf = (trial) => trial.condition || fullName(trial);
const groups = distinct(trials.map(groupOf));
const colourOf = (group) => PALETTE[groups.indexOf(group) % PALETTE.length];
const leftOut = new Set();
const span = { from: 0, describe: (curve, i) => `${curve.x[i].toFixed(span.unit === "%" ? 0 : 2)}${span.unit}` };
const chart = new Bundle(element("large").querySelector(".plot"), span);

/** One row of a table that is stored as 16-bit multiples of each row's own step. */
function tableRow(table, row) {
  const [steps, multiples] = [unpack(table.steps), unpack(table.multiples, Int16Array)];
  const length = multiples.length / steps.length;
  const own = multiples.subarray(row * length, (row + 1) * length);
  return Float32Array.from(own, (multiple) => (multiple === MISSING ? NaN : multiple * steps[row]));
}

/** A trial's curve for an angle, against time from its start or over its mean cycle. */
function curveOf(trial, name, overCycle) {
  const [row, { unit }] = [trial.rows.indexOf(angles.indexOf(name)), data.angles[angles.indexOf(name)]];
  if (row < 0 || (overCycle && !trial.tables.cycle)) return [];
  const keys = overCycle ? ["cycle", "cycle", "cycleBand"] : ["low", "high", "band"];
  const [low, high, band] = keys.map((key) => tableRow(trial.tables[key], row));
  const x = unpack(overCycle ? trial.percent : trial.times);
  const style = { colour: colourOf(groupOf(trial)), shaded: element("bands").checked, dashed: name !== element("curve").value };
  return high.every(Number.isNaN) ? [] : [{ x, low, high, bands: [band], unit, ...style, name: `${fullName(trial)}, ${name}` }];
}

function figureTable(heads, rows) {
  const line = (cell, cells) => make("tr", {}, ...cells.map((c, i) => make(cell, { className: i ? "number" : "ends" }, c)));
  return make("table", {}, line("th", heads), ...rows.map((row) => line("td", row)));
}

function listExtremes() {
  const rows = chart.curves.map(({ name, x, low, high, unit, colour }) => {
    const whole = { first: 0, last: x.length - 1 };
    const [least, most] = [extreme(low, whole, -1), extreme(high, whole)];
    return [make("span", {}, chip(colour), name), ...[least, most, most - least].map((v) => figure(v, unit))];
  });
  element("extremes").replaceChildren(figureTable(["", "min", "max", "range"], rows));
}

/** The rows on the angles in the plot, and then those on no angle, such as the speed. */
function listDifferences(names, subject) {
  const angleOf = ([measure]) => measure.match(/^(.*)_(max|min|range)$/)?.[1];
  const isPlotted = (row) => names.includes(angleOf(row)) || names.includes(`${angleOf(row)}_${row[1]}`);
  const interval = (low, high) => (low === null ? "–" : `${low} to ${high}`);
  const cells = ([measure, side, unit, value, ...ends]) => [
    `${[{ l: "left", r: "right" }[side], measure.replaceAll("_", " ")].join(" ").trim()}, ${unit}`,
    String(value ?? "–"),
    interval(...ends),
    interval(...ends.slice(2)),
  ];
  const contrasts = data.contrasts.filter((contrast) => [contrast.subject, ""].includes(subject));
  const tables = contrasts.flatMap(({ title, rows }) => {
    const shown = [...rows.filter(isPlotted), ...rows.filter((row) => !angleOf(row))];
    return shown.length ? [make("h3", {}, title), figureTable(["", "change", "measured", "repeated"], shown.map(cells))] : [];
  });
  element("differences").hidden = !tables.length;
  element("contrasts").replaceChildren(...tables);
}

function compare() {
  const [name, subject, overCycle] = [element("curve").value, element("subject").value, element("against").value === "cycle"];
  const twin = data.angles[angles.indexOf(name)].twin;
  const names = twin && element("sides").checked ? [name, twin] : [name];
  const shown = trials.filter((trial) => [trial.subject, ""].includes(subject) && !leftOut.has(groupOf(trial)));
  element("sides").parentElement.hidden = !twin;
  element("trunk").hidden = !overCycle || /_[lr]$/.test(name);
  chart.curves = shown.flatMap((trial) => names.flatMap((own) => curveOf(trial, own, overCycle)));
  span.unit = overCycle ? "%" : " s";
  span.to = Math.max(0, ...chart.curves.map(({ x }) => x.at(-1))) || 1;
  chart.draw();
  const lacking = shown.length - chart.curves.filter(({ dashed }) => !dashed).length;
  element("lacking").textContent = lacking ? `${lacking} of ${shown.length} trials lack this curve.` : "";
  listExtremes();
  listDifferences(names, subject);
  addressAngle(name, all("a.trial"));
}

const subjects = distinct(trials.map((trial) => trial.subject));
if (angles.length) {
  element("large").hidden = false;
  element("curve").append(...angles.map((name) => new Option(name, name)));
  element("curve").value = [addressedAngle(), trials[0].firstAngle, angles[0]].find((name) => angles.includes(name));
  element("subject").append(new Option("all subjects", ""), ...subjects.map((name) => new Option(name, name)));
  element("subject").hidden = subjects.length < 2;
  if (!trials.some((trial) => trial.tables.cycle)) Object.assign(element("against"), { value: "time", hidden: true });
  for (const group of groups) {
    const onchange = ({ target }) => (target.checked ? leftOut.delete(group) : leftOut.add(group));
    element("groups").append(make("label", {}, make("input", { type: "checkbox", checked: true, autocomplete: "off", onchange }), chip(colourOf(group)), group));
  }
  all("a.trial").forEach((link, i) => link.before(chip(colourOf(groupOf(trials[i])))));
  on("large", "change", compare);
  compare();
}
