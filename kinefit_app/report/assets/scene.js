// Draws one frame: the floor, each segment's outline and bones, the joints and the markers.

const MISSING = -32768;
const mean = (points) => points[0].map((_, a) => points.reduce((s, p) => s + p[a], 0) / points.length);

class Scene {
  constructor(packed) {
    Object.assign(this, packed, {
      times: unpack(packed.times),
      frames: unpack(packed.frames, Uint32Array),
      centres: unpack(packed.centres),
      points: unpack(packed.points, Int16Array),
      markers: packed.markers.map((m) => ({ ...m, rejected: unpack(m.rejected, Uint8Array) })),
    });
    this.count = this.points.length / 3 / this.times.length;
    this.setUp(packed.up);
  }

  /** Choose the upward axis, and find the floor and the ball that holds the whole motion. */
  setUp(up) {
    this.up = up;
    const total = this.times.length;
    const sample = Array.from({ length: 100 }, (_, i) => Math.floor((i * total) / 100));
    const lowest = sample.map((k) => Math.min(...this.pose(k).filter(Boolean).map((p) => p[2])));
    this.floor = lowest.filter(Number.isFinite).sort((a, b) => a - b)[10] ?? 0;
    const path = sample.map((k) => this.centre(k));
    const centre = mean(path);
    const reach = Math.max(...path.map((p) => Math.hypot(...p.map((v, a) => v - centre[a]))));
    this.whole = { centre, radius: this.radius + 0.7 * reach };
  }

  centre(frame) {
    return upright(this.centres.subarray(3 * frame, 3 * frame + 3), this.up);
  }

  /** Every point of a frame, upright; null where it is missing. */
  pose(frame) {
    return Array.from({ length: this.count }, (_, point) => {
      const at = 3 * (frame * this.count + point);
      if (this.points[at] === MISSING) return null;
      const place = [0, 1, 2].map((a) => this.centres[3 * frame + a] + this.step * this.points[at + a]);
      return upright(place, this.up);
    });
  }

  draw(canvas, frame, camera, { follow = true, labels = false } = {}) {
    const { pen, width, height } = blank(canvas);
    const { centre, radius } = follow ? { centre: this.centre(frame), radius: this.radius } : this.whole;
    const project = camera.projector(centre, radius, width, height);
    const points = this.pose(frame).map(project);
    const size = clamp((height * camera.zoom * this.radius) / radius / 150, 1.5, 4.5);
    drawFloor(pen, project, [centre[0], centre[1], this.floor], 1.3 * radius);
    for (const segment of this.segments) drawOutline(pen, segment, points, size);
    for (const segment of this.segments) drawBones(pen, segment, points, size);
    for (const { point } of this.joints) dot(pen, points[point], 1.05 * size, "#131a26", "white");
    for (const marker of this.markers) {
      const colour = this.segments[marker.segment]?.colour ?? "#8792a3";
      drawMarker(pen, points[marker.point], points[marker.predicted], marker.rejected?.[frame], colour, size);
    }
    if (labels) drawLabels(pen, this.markers.length ? this.markers : this.joints, points);
  }
}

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

function drawOutline(pen, segment, points, size) {
  const own = [...segment.markers, ...segment.joints].map((i) => points[i]).filter(Boolean);
  trace(pen, convexHull(own));
  pen.closePath();
  Object.assign(pen, { fillStyle: `${segment.colour}33`, strokeStyle: `${segment.colour}66` });
  pen.lineWidth = size / 4;
  pen.fill();
  pen.stroke();
}

/** The bones between joints. A segment with one joint gets a bone to the middle of its markers. */
function drawBones(pen, segment, points, size) {
  const bones = segment.links.map((link) => link.map((i) => points[i]));
  const markers = segment.markers.map((i) => points[i]).filter(Boolean);
  if (segment.joints.length === 1 && markers.length) bones.push([points[segment.joints[0]], mean(markers)]);
  for (const bone of bones) if (bone.every(Boolean)) stroke(pen, bone, "#e9eef7", 0.85 * size);
}

function drawMarker(pen, seen, predicted, rejected, colour, size) {
  if (seen && predicted) stroke(pen, [seen, predicted], "#ff7d96", 1);
  if (predicted && (rejected || !seen)) dot(pen, predicted, size, "#131a26", colour);
  if (seen && rejected) {
    const [x, y, arm] = [seen[0], seen[1], 1.2 * size];
    for (const tilt of [arm, -arm]) stroke(pen, [[x - arm, y - tilt], [x + arm, y + tilt]], "#ff5577", 2);
  } else {
    dot(pen, seen, size, colour, null);
  }
}

function drawLabels(pen, items, points) {
  pen.fillStyle = "#dfe6f2";
  for (const { name, point, predicted } of items) {
    const at = points[point] ?? points[predicted];
    if (at) pen.fillText(name, at[0] + 7, at[1] + 4);
  }
}

function dot(pen, at, radius, fill, ring) {
  if (!at) return;
  pen.beginPath();
  pen.arc(at[0], at[1], radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, strokeStyle: ring ?? fill, lineWidth: radius / 2.2 });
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
