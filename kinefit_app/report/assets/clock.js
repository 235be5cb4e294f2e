// The moment on show, and the bar and keys that control it.
//
// A step is one frame, or in a long recording one of the stretches that the plots are thinned to.

class Clock {
  constructor({ times, edges }) {
    this.times = Float64Array.from(unpack(times), (time) => data.start + time);
    this.edges = unpack(edges, Uint32Array);
    const [first, last] = [this.times[0], this.times.at(-1)];
    this.thinned = this.times.length < this.edges.at(-1) - this.edges[0];
    this.digits = last - first < 0.0099 * (this.times.length - 1) ? 3 : 2;
    Object.assign(this, { first, last, step: 0, request: null, listeners: [] });
    element("transport").hidden = first === last;
    element("scrub").max = this.times.length - 1;
    on("scrub", "input", (event) => this.goTo(event.target.valueAsNumber));
    on("play", "click", () => this.toggle());
    on("earlier", "click", () => this.move(-1));
    on("later", "click", () => this.move(1));
    addEventListener("keydown", (event) => this.press(event));
    this.listen(() => {
      element("time").textContent = this.describe(this.step);
      Object.assign(element("scrub"), { value: this.step, ariaValueText: this.describe(this.step) });
    });
  }

  get time() {
    return this.times[this.step];
  }

  /** The place in the recording of the step's first frame. */
  get frame() {
    return this.edges[this.step];
  }

  /** A step's time, and its frames as the file numbers them. */
  describe(step) {
    const [first, last] = [this.edges[step], this.edges[step + 1] - 1].map((k) => k + data.firstFrame);
    const frames = first === last ? `frame ${first}` : `frames ${first} to ${last}`;
    return `${this.times[step].toFixed(this.digits)} s, ${frames}`;
  }

  listen(listener) {
    this.listeners.push(listener);
    listener();
  }

  goTo(step) {
    this.step = clamp(step, 0, this.times.length - 1);
    this.exact = this.time; // while playing, it runs on between the steps
    for (const listener of this.listeners) listener();
  }

  seek(time) {
    this.goTo(nearest(this.times, time));
  }

  stepOf(frame) {
    return Math.min(placeOf(this.edges, frame), this.times.length - 1);
  }

  move(steps) {
    this.pause();
    this.goTo(this.step + steps);
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (direction) this.move(direction * (event.shiftKey ? 10 : 1));
    else if (event.key === " " && !event.target.matches("button, summary, [type=checkbox]")) this.toggle();
    else return;
    event.preventDefault();
  }

  pause() {
    if (this.request !== null) this.toggle();
  }

  toggle() {
    if (this.request === null) {
      this.exact = this.time;
      this.advance(performance.now());
    } else {
      cancelAnimationFrame(this.request);
      this.request = null;
    }
    element("play").textContent = this.request === null ? "Play" : "Pause";
  }

  advance(since) {
    this.request = requestAnimationFrame((now) => {
      const elapsed = (Math.max(0, now - since) / 1000) * Number(element("speed").value);
      const exact = this.first + ((this.exact + elapsed - this.first) % (this.last - this.first || 1));
      this.seek(exact);
      this.exact = exact;
      this.advance(now);
    });
  }
}
