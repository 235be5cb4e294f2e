// The viewer's eye: it orbits, pans and zooms. Points reach it "upright", with z up.

/** Turn a point of the recording so that the axis `up`, such as "-y", becomes z. */
function upright(point, up) {
  const axis = "xyz".indexOf(up[1]);
  const sign = up[0] === "-" ? -1 : 1;
  return [point[(axis + 1) % 3], sign * point[(axis + 2) % 3], sign * point[axis]];
}

class Camera {
  constructor() {
    this.reset();
  }

  reset() {
    Object.assign(this, { azimuth: 0.6, elevation: 0.25, zoom: 1, shift: [0, 0] });
  }

  orbit(right, down) {
    this.azimuth -= right / 120;
    this.elevation = clamp(this.elevation + down / 160, -1.55, 1.55);
  }

  /** Move the picture by so many pixels. */
  pan(right, down) {
    this.shift = [this.shift[0] + right, this.shift[1] + down];
  }

  /** Zoom about a place, given in pixels from the middle, which stays where it is. */
  approach(factor, about = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 0.1, 40);
    this.shift = this.shift.map((shift, a) => about[a] + ((shift - about[a]) * zoom) / this.zoom);
    this.zoom = zoom;
  }

  /** A function from a point to [x, y] on a canvas that frames a ball; null if it is unseen. */
  projector(centre, radius, width, height) {
    const [ca, sa] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [ce, se] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    const distance = 6 * radius;
    const scale = (0.42 * this.zoom * Math.min(1.3 * width, height)) / radius;
    const place = (right, down) => [width / 2 + this.shift[0] + scale * right, height / 2 + this.shift[1] + scale * down];
    return (point) => {
      if (!point) return null;
      const [x, y, z] = point.map((value, axis) => value - centre[axis]);
      if (z === undefined) return place(x, y); // a point in a camera's image
      const [right, toward] = [ca * y - sa * x, ca * x + sa * y];
      const depth = (distance - ce * toward - se * z) / distance;
      return depth < 0.02 ? null : place(right / depth, (se * toward - ce * z) / depth);
    };
  }
}
