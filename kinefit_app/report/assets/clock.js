// The moment on show, in seconds from the first frame, and the bar that controls it.

class Clock {
  constructor(duration) {
    Object.assign(this, { duration, time: 0, request: null, listeners: [] });
    element("transport").hidden = duration === 0;
    element("scrub").max = duration;
    element("scrub").addEventListener("input", (event) => this.seek(event.target.valueAsNumber));
    element("play").addEventListener("click", () => this.toggle());
  }

  listen(listener) {
    this.listeners.push(listener);
    listener(this.time);
  }

  seek(time) {
    this.time = clamp(time, 0, this.duration);
    element("scrub").value = this.time;
    for (const listener of this.listeners) listener(this.time);
  }

  toggle() {
    if (this.request === null) {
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
      this.seek((this.time + elapsed) % this.duration);
      this.advance(now);
    });
  }
}

const seconds = (time) => `${(data.start + time).toFixed(2)} s`;
