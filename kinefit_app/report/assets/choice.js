// The part of the body that is chosen. The view, the large plot and every name on the page follow it.
//
// A key is a kind and a name, such as "marker:LKNE", "joint:knee_l" or "angle:knee_flexion_l".

const kindOf = (key) => key.slice(0, key.indexOf(":"));
const nameOf = (key) => key.slice(key.indexOf(":") + 1);

class Choice {
  /** `curves` maps a key to what can be plotted for it. */
  constructor(curves) {
    Object.assign(this, { curves, key: null, curve: null, part: null, segment: null, listeners: [] });
  }

  listen(listener) {
    this.listeners.push(listener);
  }

  /** A joint or a segment brings its main angle to the plot, and an angle its joint to the view. */
  choose(key) {
    const [kind, name, own] = [kindOf(key), nameOf(key), this.curves.get(key)];
    const named = { angle: (s) => s.name === own.segment, joint: (s) => s.joint === name, segment: (s) => s.name === name };
    const segment = named[kind] && data.segments.find(named[kind]);
    const stays = this.curve?.key.startsWith("angle:") && this.curve.segment === segment?.name;
    const curve = own ?? (stays ? this.curve : this.curves.get(`angle:${segment?.angle}`));
    const pivot = segment && (segment.joint ? `joint:${segment.joint}` : `segment:${segment.name}`);
    const part = kind === "angle" ? (pivot ?? null) : key;
    Object.assign(this, { key, part, segment: segment?.name ?? null, curve: curve ?? this.curve });
    for (const button of all("[data-pick]")) {
      button.ariaPressed = [key, part, curve?.key].includes(button.dataset.pick);
    }
    for (const listener of this.listeners) listener();
  }
}
