// An orbiting camera. Points reach it "upright": x and y on the floor, z up.

/** Turn a point of the recording so that the axis `up`, such as "-y", becomes z. */
function upright(point, up) {
  const axis = "xyz".indexOf(up[1]);
  const sign = up[0] === "-" ? -1 : 1;
  return [point[(axis + 1) % 3], sign * point[(axis + 2) % 3], sign * point[axis]];
}

class Camera {
  constructor() {
    Object.assign(this, { azimuth: 0.6, elevation: 0.25, zoom: 1 });
  }

  orbit(right, down) {
    this.azimuth -= right / 120;
    this.elevation = clamp(this.elevation + down / 160, -1.55, 1.55);
  }

  approach(factor) {
    this.zoom = clamp(this.zoom * factor, 0.1, 20);
  }

  /** A function from a point to [x, y, depth] on a canvas that frames a ball; null if unseen. */
  projector(centre, radius, width, height) {
    const [ca, sa] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [ce, se] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    const distance = 6 * radius;
    const focal = (0.42 * this.zoom * Math.min(1.3 * width, height) * distance) / radius;
    return (point) => {
      if (!point) return null;
      const [x, y, z] = point.map((value, axis) => value - centre[axis]);
      const [right, toward] = [ca * y - sa * x, ca * x + sa * y];
      const depth = distance - ce * toward - se * z;
      if (depth < radius / 10) return null;
      const rise = ce * z - se * toward;
      return [width / 2 + (focal * right) / depth, height / 2 - (focal * rise) / depth, depth];
    };
  }
}
