// Connects the view, the plots and the names on the page to one clock and one choice.

const clock = new Clock(data.series);
const curves = new Map(data.series.curves.map((packed) => [packed.key, unpackCurve(packed, clock.times)]));
const choice = new Choice(curves);
const span = new TimeSpan(clock);
const player = data.scenes.length ? new Player(data.scenes.map((s) => new Scene(s)), clock, choice) : null;
const large = curves.size ? new LargePlot(span, choice) : null;
addSmallPlots(span, curves);
if (data.gait && large) showGait(data.gait, large.chart);
span.moveCursors();

/** Bring what answers a choice on to the screen. Beside the tables, the view is there already. */
function reveal(plot) {
  const beside = player && getComputedStyle(element("player")).position === "sticky";
  if (!beside) document.querySelector("main").scrollIntoView();
  else if (plot) element("large").scrollIntoView({ block: "nearest" });
}

for (const button of all("[data-pick]")) {
  button.addEventListener("click", () => {
    choice.choose(button.dataset.pick);
    reveal(kindOf(button.dataset.pick) === "angle");
  });
}

for (const button of all("[data-frames]")) {
  button.addEventListener("click", () => {
    const [first, last] = button.dataset.frames.split(" ").map((frame) => clock.stepOf(Number(frame)));
    const length = clock.times[last] - clock.times[first];
    if (button.dataset.of) choice.choose(button.dataset.of);
    if (length) span.show(clock.times[first] - length, 3 * length);
    clock.move(first - clock.step);
    reveal(length > 0 && !button.dataset.of?.startsWith("marker:"));
  });
}

for (const heading of all("#sheet section[id] > h2")) {
  element("contents").append(make("a", { href: `#${heading.parentElement.id}` }, heading.textContent));
}

// A link within the page only scrolls, since the address is kept for the angle.
for (const link of all("a[href^='#']")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    Object.assign(element(link.hash.slice(1)), { tabIndex: -1 }).scrollIntoView();
    element(link.hash.slice(1)).focus({ preventScroll: true });
  });
}

const opening = [addressedAngle(), data.firstAngle].map((name) => name && `angle:${name}`);
if (large) choice.choose([...opening, ...curves.keys()].find((key) => curves.has(key)));
