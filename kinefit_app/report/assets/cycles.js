// Gait: the events on the large plot's time axis, and each angle over the cycle.

const PERCENT = Array.from({ length: 101 }, (_, i) => i);
const SIDE_COLOURS = { l: LEFT, r: RIGHT };

/** Single cycles are drawn behind their mean, and only the means are read out. */
class CyclePlot extends Lines {
  pointed() {
    return this.curves.filter((curve) => curve.shaded);
  }
}

function showGait({ times, kinds, plots }, timeChart) {
  timeChart.events = Array.from(unpack(times) ?? [], (time, i) => {
    const [side, event] = kinds[i].split(" ");
    return { x: data.start + time, colour: SIDE_COLOURS[side], strike: event === "strike" };
  });
  const span = { from: 0, to: 100, unit: "%", describe: (_, percent) => `${percent}% of the cycle` };
  for (const box of all("[data-cycles]")) {
    const [chart, sides] = [new CyclePlot(box, span), plots[box.dataset.cycles]];
    const curve = (side, more) => unpackCurve({ ...side, colour: SIDE_COLOURS[side.side], ...more }, PERCENT);
    chart.curves = [
      ...sides.map((side) => curve(side, { width: 2, shaded: true })),
      ...sides.flatMap((side) => side.cycles.map((high) => curve(side, { high, width: 0.4 }))),
    ];
    chart.events = sides.filter(({ off }) => off !== null).map(({ off, side }) => ({ x: off, colour: SIDE_COLOURS[side] }));
  }
}
