// The viewer's state, and the keys, buttons and mouse that change it.

const STAGES = { input: "Input", result: "Result", removed: "Removed" };
const SWITCHES = { s: "beside", b: "boost", t: "even", c: "colour", w: "wiggle", h: "horizons" };
const FEW_COLUMNS = 24; // so few are drawn as wiggles at first
const FEWEST_SEEN = { columns: 3, rows: 12 };
const ZOOM_STEP = 1.4;
const PAN_STEP = 0.15;
const GAIN_STEP = 3; // decibels
const DRAG_PIXELS = 4; // a shorter drag is a click

const byId = (id) => document.getElementById(id);

class Viewer {
  /** `tracksOf(view, index)` gives the curves beside a section; `onChoice` is told what is shown. */
  constructor(views, tracksOf, onChoice) {
    Object.assign(this, { tracksOf, onChoice, canvas: byId("canvas") });
    this.shared = { stage: "result", gain: 0, boost: true, even: false, colour: false, horizons: true };
    this.states = views.map((view) => ({
      view,
      index: 0,
      zoom: { left: 0, right: view.labels.length, top: 0, bottom: view.samples },
      beside: view.cases.length > 1,
      wiggle: view.labels.length <= FEW_COLUMNS,
    }));
    byId("view").append(...views.map((view) => new Option(view.name)));
    this.listenToControls();
    this.listenToMouse();
    addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  async choose(number) {
    number = (number + this.states.length) % this.states.length;
    const state = this.states[number];
    byId("view").selectedIndex = number;
    state.samples ??= await Samples.of(state.view);
    if (byId("view").selectedIndex !== number) return; // another was chosen meanwhile
    this.state = state;
    byId("case").replaceChildren(...state.view.cases.map(({ name }) => new Option(name)));
    this.chooseCase(state.index);
    this.canvas.dataset.view = state.view.name;
  }

  chooseCase(index) {
    const { cases } = this.state.view;
    this.state.index = byId("case").selectedIndex = (index + cases.length) % cases.length;
    this.onChoice(this.state.view, this.state.index);
    this.draw();
  }

  get settings() {
    return { ...this.shared, beside: this.state.beside, wiggle: this.state.wiggle };
  }

  set(name, value = !this.settings[name]) {
    (name in this.shared ? this.shared : this.state)[name] = value;
    this.draw();
  }

  flip() {
    this.set("stage", this.shared.stage === "input" ? "result" : "input");
  }

  /** One stage of one case; side by side, its three stages, or that stage of every scanned value. */
  panels() {
    const { view, index: chosen, beside } = this.state;
    const panel = (index, stage) => {
      const { name, misfit } = view.cases[index];
      return { index, stage, title: STAGES[stage], heading: misfit === null ? name : `${name}, misfit ${misfit}` };
    };
    if (!beside) return [panel(chosen, this.shared.stage)];
    if (view.cases.length > 1) return view.cases.map((_, index) => panel(index, this.shared.stage));
    return Object.keys(STAGES).map((stage) => panel(chosen, stage));
  }

  draw(box) {
    if (!this.state || !this.canvas.clientWidth) return;
    const { view, zoom, samples, index } = this.state;
    const { settings } = this;
    this.frame = new Frame(this.canvas, view, zoom, this.panels(), this.tracksOf(view, index));
    this.frame.draw(samples, settings, box);

    const showsAllStages = settings.beside && view.cases.length === 1;
    for (const stage in STAGES) {
      byId(stage).setAttribute("aria-pressed", settings.stage === stage);
      byId(stage).disabled = showsAllStages;
    }
    for (const name of Object.values(SWITCHES)) byId(name).setAttribute("aria-pressed", settings[name]);
    byId("horizons").hidden = !view.horizons.length;
    byId("case").hidden = view.cases.length === 1;
    byId("gain").value = settings.gain;
    byId("decibels").value = `${settings.gain} dB`;
  }

  /** Show these edges, moved and widened as far as the section demands. */
  zoomTo(left, right, top, bottom) {
    const fitted = (low, high, fewest, all) => {
      const size = Math.min(Math.max(high - low, fewest), all);
      const start = clamp((low + high - size) / 2, 0, all - size);
      return [start, start + size];
    };
    const { view, zoom } = this.state;
    [zoom.left, zoom.right] = fitted(left, right, FEWEST_SEEN.columns, view.labels.length);
    [zoom.top, zoom.bottom] = fitted(top, bottom, FEWEST_SEEN.rows, view.samples);
    this.draw();
  }

  /** Widen what is seen by these factors, about a place that stays still. */
  widen(across, down, place) {
    const { left, right, top, bottom } = this.state.zoom;
    const { column, row } = place ?? { column: (left + right) / 2, row: (top + bottom) / 2 };
    const columns = [left, right].map((edge) => column + across * (edge - column));
    this.zoomTo(...columns, ...[top, bottom].map((edge) => row + down * (edge - row)));
  }

  /** Move by these shares of what is seen. */
  pan(across, down) {
    const { left, right, top, bottom } = this.state.zoom;
    const [columns, rows] = [across * (right - left), down * (bottom - top)];
    this.zoomTo(left + columns, right + columns, top + rows, bottom + rows);
  }

  whole() {
    this.zoomTo(0, this.state.view.labels.length, 0, this.state.view.samples);
  }

  louder(decibels) {
    const { min, max } = byId("gain");
    this.set("gain", clamp(this.shared.gain + decibels, +min, +max));
  }

  press(event) {
    const isOurs = this.state && this.canvas.clientWidth && !event.metaKey;
    if (!isOurs || event.ctrlKey !== event.altKey) return; // both are AltGr, which some keys need
    const key = event.key.toLowerCase();
    const isControl = event.target.matches("button, select, input");
    if (isControl && (key === " " || key.startsWith("arrow"))) return;
    const actions = {
      " ": () => this.flip(),
      1: () => this.set("stage", "input"),
      2: () => this.set("stage", "result"),
      3: () => this.set("stage", "removed"),
      0: () => this.whole(),
      "+": () => this.louder(GAIN_STEP),
      "=": () => this.louder(GAIN_STEP),
      "-": () => this.louder(-GAIN_STEP),
      z: () => this.widen(1 / ZOOM_STEP, 1 / ZOOM_STEP),
      x: () => this.widen(ZOOM_STEP, ZOOM_STEP),
      arrowleft: () => this.pan(-PAN_STEP, 0),
      arrowright: () => this.pan(PAN_STEP, 0),
      arrowup: () => this.pan(0, -PAN_STEP),
      arrowdown: () => this.pan(0, PAN_STEP),
      "[": () => this.choose(byId("view").selectedIndex - 1),
      "]": () => this.choose(byId("view").selectedIndex + 1),
      ",": () => this.chooseCase(this.state.index - 1),
      ".": () => this.chooseCase(this.state.index + 1),
    };
    if (key in SWITCHES) this.set(SWITCHES[key]);
    else if (key in actions) actions[key]();
    else return;
    event.preventDefault();
  }

  listenToControls() {
    for (const stage in STAGES) byId(stage).onclick = () => this.set("stage", stage);
    for (const name of Object.values(SWITCHES)) byId(name).onclick = () => this.set(name);
    byId("whole").onclick = () => this.whole();
    byId("view").onchange = ({ target }) => this.choose(target.selectedIndex);
    byId("case").onchange = ({ target }) => this.chooseCase(target.selectedIndex);
    byId("gain").oninput = ({ target }) => this.set("gain", +target.value);
    // A control that kept the focus would take the space bar and the arrows from the section.
    addEventListener("change", ({ target }) => target.matches("select") && target.blur());
    addEventListener("click", ({ target, detail }) => detail && !target.matches("select") && target.blur());
  }

  listenToMouse() {
    const { canvas } = this;
    let drag = null;
    canvas.addEventListener("wheel", (event) => this.roll(event), { passive: false });
    canvas.ondblclick = () => this.whole();
    canvas.onpointerleave = () => (byId("readout").textContent = "");
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerdown = ({ offsetX: x, offsetY: y, shiftKey: isBox, pointerId, button }) => {
      const start = this.frame?.place(x, y);
      if (button || !start?.inside) return;
      canvas.setPointerCapture(pointerId);
      drag = { x, y, start, isBox, hasMoved: false };
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
      if (!drag) return this.readOut(x, y);
      drag.hasMoved ||= Math.hypot(x - drag.x, y - drag.y) > DRAG_PIXELS;
      if (drag.isBox) {
        this.draw([drag.x, drag.y, x - drag.x, y - drag.y]);
      } else if (drag.hasMoved) {
        this.pan((drag.x - x) / this.frame.width, (drag.y - y) / this.frame.height);
        Object.assign(drag, { x, y });
      }
    };
    canvas.onpointerup = ({ offsetX: x, offsetY: y }) => {
      if (drag && !drag.hasMoved) {
        this.flip();
      } else if (drag?.isBox) {
        const corners = [drag.start, this.frame.place(x, y, drag.start.panel)];
        const edges = (name) => corners.map((corner) => corner[name]).sort((a, b) => a - b);
        this.zoomTo(...edges("column"), ...edges("row"));
      }
      drag = null;
    };
  }

  /** The wheel zooms about the pointer: with Shift only across, and with Alt only in time. */
  roll(event) {
    const place = this.frame?.place(event.offsetX, event.offsetY);
    if (!place?.inside) return;
    event.preventDefault();
    const notches = (event.deltaY || event.deltaX) / (event.deltaMode ? 3 : 120);
    const factor = ZOOM_STEP ** clamp(notches, -3, 3);
    this.widen(event.altKey ? 1 : factor, event.shiftKey ? 1 : factor, place);
  }

  readOut(x, y) {
    const place = this.frame?.place(x, y);
    byId("readout").textContent = "";
    if (!place?.inside) return;
    const { view, samples } = this.state;
    const { units, panels } = this.frame;
    const [column, row] = [Math.floor(place.column), Math.floor(place.row)];
    const layers = samples.layers[panels[place.panel].index];
    const amplitude = (stage) => short(view.unit * layers[stage][column * view.samples + row], 2);
    byId("readout").textContent = [
      `${view.axis} ${short(view.labels[column])}`,
      `${short((view.start + row * view.dt) / units.seconds, 5)} ${units.time}`,
      ...Object.keys(STAGES).map((stage) => `${stage} ${amplitude(stage)}`),
    ].join("     ");
  }
}
