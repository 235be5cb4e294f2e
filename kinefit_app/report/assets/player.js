// The view: the body in space or in one camera's image, with a small live picture of each.

const REACH = 14; // pixels within which a click chooses a part
const CLOSE_UP = 4;

class Player {
  constructor(scenes, clock, choice) {
    Object.assign(this, { scenes, clock, choice, camera: new Camera(), view: element("view"), centred: false });
    element("player").hidden = false;
    element("up").value = scenes[0].up ?? "+z";
    element("labels").value = data.learned ? "joints" : "none";
    this.pictures = scenes.length > 1 ? scenes.map((scene) => this.addPicture(scene)) : [];
    this.connectOptions();
    this.connectPointer();
    this.show(scenes[0]);
    clock.listen(() => this.drawAll());
    choice.listen(() => this.followChoice());
    new ResizeObserver(() => this.drawAll()).observe(this.view);
  }

  show(scene) {
    this.scene = scene;
    for (const picture of this.pictures) picture.button.ariaPressed = picture.scene === scene;
    element("up").parentElement.hidden = !scene.up;
    element("gestures").textContent = scene.up ? "drag turns, Shift-drag moves" : "lines are the fitted body";
    this.draw();
  }

  addPicture(scene) {
    const canvas = make("canvas");
    const button = make("button", { className: "picture" }, canvas, make("span", {}, scene.name));
    button.addEventListener("click", () => this.show(scene));
    element("scenes").append(button);
    return { scene, canvas, button };
  }

  /** Turn to the chosen camera, or back to the 3D view for a part that no image has. */
  followChoice() {
    const { part } = this.choice;
    const has = (scene) => scene.key === part || scene.parts.some(({ key }) => key === part);
    this.show([this.scene, ...this.scenes].find(has) ?? this.scene);
  }

  /** Keep the chosen part in the middle, close up; or see the whole body again. */
  centre(centred) {
    this.centred = element("approach").ariaPressed = centred;
    Object.assign(this.camera, { zoom: centred ? CLOSE_UP : 1, shift: [0, 0] });
  }

  connectOptions() {
    const changes = {
      up: () => this.scene.setUp(element("up").value),
      follow: () => {},
      labels: () => {},
      approach: () => this.centre(!this.centred),
      closer: () => this.camera.approach(1.25),
      farther: () => this.camera.approach(0.8),
      home: () => (this.centre(false), this.camera.reset()),
    };
    for (const [id, change] of Object.entries(changes)) {
      on(id, element(id).matches("button") ? "click" : "change", () => (change(), this.drawAll()));
    }
    on("view", "keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const move = { a: [-20, 0], d: [20, 0], w: [0, -20], s: [0, 20] }[event.key.toLowerCase()];
      if (move) this.drag(...move, event.shiftKey);
      this.camera.approach({ "+": 1.25, "=": 1.25, "-": 0.8 }[event.key] ?? 1);
      this.draw();
    });
  }

  drag(right, down, pans) {
    if (pans || !this.scene.up) this.camera.pan(right, down);
    else this.camera.orbit(right, down);
  }

  /** One pointer turns the view, and two move and zoom it. A press that stays put chooses. */
  connectPointer() {
    const held = new Map();
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    let travel = 0;
    on("view", "pointerdown", (event) => {
      held.set(event.pointerId, event);
      travel = 0;
      this.view.setPointerCapture(event.pointerId);
    });
    on("view", "lostpointercapture", (event) => held.delete(event.pointerId));
    on("view", "pointermove", (event) => {
      const last = held.get(event.pointerId);
      const other = [...held.values()].find(({ pointerId }) => pointerId !== event.pointerId);
      showTip(event, last ? [] : [this.partAt(event)?.name ?? []].flat());
      if (!last) return;
      held.set(event.pointerId, event);
      travel += apart(event, last);
      const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
      this.drag(right / held.size, down / held.size, other || event.shiftKey || event.buttons > 1);
      if (other) this.camera.approach(apart(event, other) / (apart(last, other) || 1));
      this.draw();
    });
    on("view", "pointerleave", (event) => showTip(event, []));
    on("view", "contextmenu", (event) => travel && event.preventDefault());
    on("view", "click", (event) => {
      const part = travel < 5 && this.partAt(event);
      if (part) this.choice.choose(part.key);
    });
    on("view", "dblclick", () => (this.centre(!this.centred), this.draw()));
    on("view", "wheel", (event) => {
      event.preventDefault();
      const about = [event.offsetX - this.view.clientWidth / 2, event.offsetY - this.view.clientHeight / 2];
      this.camera.approach(Math.exp(-clamp(event.deltaY, -30, 30) / 150), about);
      this.draw();
    });
  }

  partAt({ offsetX, offsetY }) {
    const gap = ({ key }) => {
      const at = this.scene.find(key, this.points);
      return at ? Math.hypot(at[0] - offsetX, at[1] - offsetY) : Infinity;
    };
    return this.scene.parts.filter((part) => gap(part) < REACH).sort((a, b) => gap(a) - gap(b))[0];
  }

  draw() {
    const { scene, clock, choice, centred } = this;
    const sensors = [...scene.markers, ...scene.worn];
    const names = { sensors, joints: scene.up ? scene.joints : sensors }[element("labels").value];
    const follow = element("follow").checked;
    this.points = scene.draw(this.view, clock.frame, this.camera, { follow, names, choice, centred });
    const shown = scene.frames[placeOf(scene.starts, clock.frame)] + data.firstFrame;
    const thinned = scene.frames.length < clock.edges.at(-1) - clock.edges[0];
    element("thinned").textContent = thinned ? `frame ${shown}, the worst of its stretch` : "";
  }

  drawAll() {
    this.draw();
    for (const { scene, canvas } of this.pictures) scene.draw(canvas, this.clock.frame, new Camera());
  }
}
