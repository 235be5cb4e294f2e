// The 3D player and its still poses, which share one camera.

class Player {
  constructor(scene, clock, totalFrames) {
    Object.assign(this, { scene, clock, camera: new Camera(), view: element("view") });
    element("player").hidden = false;
    element("up").value = scene.up;
    if (scene.times.length < totalFrames) {
      const ratio = (totalFrames / scene.times.length).toFixed(1);
      element("thinned").textContent = `showing the worst-fitting frame in every ${ratio}`;
    }
    this.stills = scene.stills.map((frame) => this.addStill(frame));
    this.connectOptions();
    this.connectPointer();
    clock.listen(() => this.drawView());
    this.drawAll();
  }

  get frame() {
    return placeOf(this.scene.times, this.clock.time);
  }

  addStill(frame) {
    const [button, canvas, caption] = ["button", "canvas", "span"].map((n) => document.createElement(n));
    button.className = "still";
    caption.textContent = seconds(this.scene.times[frame]);
    button.append(canvas, caption);
    button.addEventListener("click", () => this.clock.seek(this.scene.times[frame]));
    element("stills").append(button);
    return { canvas, frame };
  }

  connectOptions() {
    const on = (id, event, change) =>
      element(id).addEventListener(event, () => {
        change();
        this.drawAll();
      });
    on("up", "change", () => this.scene.setUp(element("up").value));
    on("closer", "click", () => this.camera.approach(1.25));
    on("farther", "click", () => this.camera.approach(0.8));
    for (const id of ["follow", "labels"]) element(id).addEventListener("change", () => this.drawView());
    addEventListener("resize", () => this.drawAll());
  }

  /** Dragging orbits. A pinch zooms, while the plain wheel goes on scrolling the page. */
  connectPointer() {
    let last = null;
    this.view.addEventListener("pointerdown", (event) => {
      last = event;
      this.view.setPointerCapture(event.pointerId);
    });
    this.view.addEventListener("lostpointercapture", () => (last = null));
    this.view.addEventListener("pointermove", (event) => {
      if (!last) return;
      this.camera.orbit(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
      this.drawAll();
    });
    this.view.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.camera.approach(Math.exp(-clamp(event.deltaY, -30, 30) / 150));
      this.drawAll();
    });
  }

  drawView() {
    const options = { follow: element("follow").checked, labels: element("labels").checked };
    this.scene.draw(this.view, this.frame, this.camera, options);
  }

  drawAll() {
    this.drawView();
    for (const { canvas, frame } of this.stills) this.scene.draw(canvas, frame, this.camera);
  }
}
