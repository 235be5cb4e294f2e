// Draws one frame of the body, in space or in a camera's image.

const [STAGE, BONE, JOINT, CHOSEN, PLAIN] = ["#131a26", "#e9eef7", "#ffffff", "#ffd84d", "#8792a3"];
const AXES = ["#ff8a65", "#7ddc8a", "#6fb3ff"];
const mean = (points) => points[0].map((_, a) => points.reduce((s, p) => s + p[a], 0) / points.length);
const colours = new Map(data.segments.map((segment) => [segment.name, segment.colour]));

class Scene {
  constructor(packed) {
    Object.assign(this, packed, {
      starts: unpack(packed.starts, Uint32Array),
      frames: unpack(packed.frames, Uint32Array),
      centres: unpack(packed.centres),
      points: unpack(packed.points, Int16Array),
      markers: packed.markers.map((m) => ({ ...m, rejected: unpack(m.rejected, Uint8Array) })),
    });
    this.axes = this.centres.length / this.frames.length;
    this.count = this.points.length / this.centres.length;
    this.parts = [...this.markers, ...this.joints, ...this.worn];
    this.setUp(packed.up);
  }

  /** Choose the upward axis, and find the floor and the ball that holds the whole motion. */
  setUp(up) {
    this.up = up;
    const sample = Array.from({ length: 100 }, (_, i) => Math.floor((i * this.frames.length) / 100));
    const lowest = sample.map((k) => Math.min(...this.pose(k).filter(Boolean).map((p) => p[2])));
    this.floor = lowest.filter(Number.isFinite).sort((a, b) => a - b)[10] ?? 0;
    const path = sample.map((k) => this.centre(k));
    const centre = mean(path);
    const reach = Math.max(...path.map((p) => Math.hypot(...p.map((v, a) => v - centre[a]))));
    this.whole = { centre, radius: this.radius + 0.7 * reach };
  }

  place(k, offset) {
    const point = Array.from({ length: this.axes }, (_, a) => this.centres[this.axes * k + a] + offset(a));
    return this.up ? upright(point, this.up) : point;
  }

  centre(k) {
    return this.place(k, () => 0);
  }

  /** Every point of the kth stored frame; null where it is missing. */
  pose(k) {
    return Array.from({ length: this.count }, (_, point) => {
      const at = this.axes * (k * this.count + point);
      return this.points[at] === MISSING ? null : this.place(k, (a) => this.step * this.points[at + a]);
    });
  }

  /** Where a part is among a frame's points: as measured, or else as predicted. */
  find(key, points) {
    const part = this.parts.find((part) => part.key === key);
    if (part) return points[part.point] ?? points[part.predicted];
    const segment = this.segments.find((segment) => `segment:${segment.name}` === key);
    const own = segment ? outline(segment, points) : [];
    return own.length ? mean(own) : null;
  }

  /** Draw a frame of the recording, and return its points on the canvas. */
  draw(canvas, frame, camera, { follow = true, names = [], choice = {}, centred = false } = {}) {
    const { pen, width, height } = blank(canvas);
    const k = placeOf(this.starts, frame);
    const pose = this.pose(k);
    const ball = follow ? { centre: this.centre(k), radius: this.radius } : this.whole;
    const centre = (centred && this.find(choice.part, pose)) || ball.centre;
    const project = camera.projector(centre, ball.radius, width, height);
    const points = pose.map(project);
    const size = clamp((Math.min(1.3 * width, height) * camera.zoom * this.radius) / ball.radius / 140, 1.2, 5);
    if (this.up) drawFloor(pen, project, [centre[0], centre[1], this.floor], 1.3 * ball.radius);
    for (const segment of this.segments) drawOutline(pen, segment, points, size, segment.name === choice.segment);
    for (const segment of this.segments) drawBones(pen, segment, points, size);
    for (const { point } of this.joints) drawJoint(pen, points[point], size);
    for (const { point } of this.worn) drawAxes(pen, points.slice(point, point + 4), size);
    for (const marker of this.markers) {
      const colour = colours.get(marker.segment) ?? PLAIN;
      drawMarker(pen, points[marker.point], points[marker.predicted], marker.rejected?.[k], colour, size);
    }
    const others = names.filter(({ key }) => key !== choice.part);
    const chosen = choice.part ? [{ key: choice.part, chosen: true }] : [];
    const labels = [...chosen, ...others].map((part) => ({ ...part, at: this.find(part.key, points) }));
    drawLabels(pen, labels.filter(({ at }) => at), project(ball.centre)?.[0] ?? 0, width);
    return points;
  }
}

const outline = (segment, points) => [...segment.markers, ...segment.joints].map((i) => points[i]).filter(Boolean);

/** A grid that fades away from the middle. */
function drawFloor(pen, project, [x, y, z], reach) {
  const step = roundStep(reach / 8);
  const count = Math.ceil(reach / step);
  const [left, near] = [x, y].map((value) => step * Math.round(value / step));
  for (let i = -count; i <= count; i++) {
    for (let j = -count; j <= count; j++) {
      const [u, v] = [left + i * step, near + j * step];
      const corner = [[u + step, v, z], [u, v, z], [u, v + step, z]].map(project);
      const light = 0.3 * (1 - Math.hypot(u - x, v - y) / reach);
      if (light > 0 && corner.every(Boolean)) stroke(pen, corner, `rgba(160,180,215,${light})`, 1);
    }
  }
}

function drawOutline(pen, segment, points, size, chosen) {
  const colour = colours.get(segment.name) ?? PLAIN;
  trace(pen, convexHull(outline(segment, points)));
  pen.closePath();
  Object.assign(pen, { fillStyle: colour + (chosen ? "88" : "33"), strokeStyle: chosen ? colour : `${colour}66` });
  pen.lineWidth = size / 4;
  pen.fill();
  pen.stroke();
}

/** The bones between joints. A segment with one joint gets a bone to the middle of its markers. */
function drawBones(pen, segment, points, size) {
  const bones = segment.links.map((link) => link.map((i) => points[i]));
  const markers = segment.markers.map((i) => points[i]).filter(Boolean);
  if (segment.joints.length === 1 && markers.length) bones.push([points[segment.joints[0]], mean(markers)]);
  for (const bone of bones) if (bone.every(Boolean)) stroke(pen, bone, BONE, 0.6 * size);
}

function drawJoint(pen, at, size) {
  if (!at) return;
  const [x, y, arm] = [...at, 1.7 * size];
  stroke(pen, [[x - arm, y], [x, y - arm], [x + arm, y], [x, y + arm], [x - arm, y]], STAGE, size / 2);
  pen.fillStyle = JOINT;
  pen.fill();
}

/** A worn sensor's x, y and z. */
function drawAxes(pen, [origin, ...tips], size) {
  tips.forEach((tip, axis) => origin && tip && stroke(pen, [origin, tip], AXES[axis], 0.7 * size));
}

function drawMarker(pen, seen, predicted, rejected, colour, size) {
  if (seen && predicted) stroke(pen, [seen, predicted], "#ff7d96", 1);
  if (predicted && !seen) dot(pen, predicted, size, STAGE, colour);
  if (seen && rejected) {
    const [x, y, arm] = [...seen, 1.3 * size];
    for (const tilt of [arm, -arm]) stroke(pen, [[x - arm, y - tilt], [x + arm, y + tilt]], "#ff5577", 2);
  } else {
    dot(pen, seen, size, colour, null);
  }
}

/** Each name stands on the side away from the body's middle, and moves down to clear the others. */
function drawLabels(pen, labels, middle, width) {
  const taken = [];
  for (const { key, at: [x, y], chosen } of labels) {
    const text = nameOf(key);
    pen.font = pen.font.replace(/^.*px/, chosen ? "bold 13px" : "11px");
    const length = pen.measureText(text).width;
    const fits = x < middle ? x - 16 - length > 0 : x + 16 + length < width;
    const leftward = x < middle === fits;
    const box = { left: leftward ? x - 16 - length : x + 16, y, length };
    const overlaps = (o) => Math.abs(o.y - box.y) < 12 && o.left < box.left + length && box.left < o.left + o.length;
    while (taken.some(overlaps)) box.y += 4;
    taken.push(box);
    if (chosen) dot(pen, [x, y], 11, "transparent", CHOSEN, 2);
    else stroke(pen, [[x, y], [x + (leftward ? -14 : 14), box.y]], "#dfe6f266", 1);
    Object.assign(pen, { fillStyle: chosen ? CHOSEN : "#dfe6f2", strokeStyle: STAGE, lineWidth: 3 });
    pen.strokeText(text, box.left, box.y + 4);
    pen.fillText(text, box.left, box.y + 4);
  }
}

function dot(pen, at, radius, fill, ring, ringWidth = radius / 2.2) {
  if (!at) return;
  pen.beginPath();
  pen.arc(at[0], at[1], radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, strokeStyle: ring ?? fill, lineWidth: ringWidth });
  pen.fill();
  if (ring) pen.stroke();
}

/** Andrew's monotone chain. */
function convexHull(points) {
  const turn = (o, a, b) => (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0]);
  const half = (ordered) => {
    const chain = [];
    for (const point of ordered) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  const ordered = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(ordered), ...half(ordered.reverse())];
}
