// The page's data, and small tools that the other scripts share.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const MISSING = -32768; // among 16-bit values
const all = (selector) => [...document.querySelectorAll(selector)];
const on = (id, event, listener) => element(id).addEventListener(event, listener);

/** A new element. Strings among its children stay text. */
function make(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

const chip = (colour) => make("i", { className: "chip", style: `background: ${colour}` });

/** A figure with its unit: lengths to the millimetre, and the rest to a tenth. */
function figure(value, unit) {
  return Number.isFinite(value) ? value.toFixed(unit === " m" ? 3 : 1) + unit : "unknown";
}

/** The address names the angle on show, so that it lasts from page to page and after Back. */
const addressedAngle = () => new URLSearchParams(location.hash.slice(1)).get("angle");

function addressAngle(name, links) {
  const hash = `#${new URLSearchParams({ angle: name })}`;
  for (const link of links) link.hash = hash;
  try {
    history.replaceState(null, "", hash);
  } catch {
    // A page shown inside a notebook has no address to change.
  }
}

function unpack(base64, Type = Float32Array) {
  if (!base64) return null;
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** What each positive 16-bit float stands for, in units of 1024. */
const SIZES = new Float32Array(1 << 15).map((_, bits) => {
  const [exponent, fraction] = [bits >> 10, bits & 1023];
  if (exponent === 31) return fraction ? NaN : Infinity;
  return exponent ? (1024 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
});

const unpackSize = (base64) => new Float32Array(unpack(base64, Uint16Array)).map((bits) => SIZES[bits & 0x7fff]);

/** The last place in a sorted array whose value is at most `value`, or 0. */
function placeOf(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The place in a sorted array whose value is nearest. */
function nearest(sorted, value) {
  const below = placeOf(sorted, value);
  return sorted[below + 1] - value < value - sorted[below] ? below + 1 : below;
}

/** The smallest of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** Clear a canvas, match it to the screen's pixels, and return a pen that works in CSS pixels. */
function blank(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, 'Liberation Sans', sans-serif";
  pen.lineCap = pen.lineJoin = "round";
  return { pen, width, height };
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function stroke(pen, points, colour, width) {
  trace(pen, points);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}
