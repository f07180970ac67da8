// One frame of the viewer: sections side by side, and beside them curves on the same time axis.

const MARGIN = { left: 58, right: 12, top: 26, bottom: 40 };
const HEADING = 18; // a line above each panel, for a scanned value
const GAP = 10;
const TRACK_WIDTH = 74;
const WIGGLE_PIXELS = 7; // between the traces that are drawn
const WIGGLE_CLIP = 2; // trace spacings

/** About `count` pairs of a column and its label: round ones, where the labels rise throughout. */
function columnTicks(labels, { left, right }, count) {
  const [first, last] = [Math.ceil(left - 0.5), Math.floor(right - 0.5)].map((x) => clamp(x, 0, labels.length - 1));
  const seen = labels.slice(first, last + 1);
  if (seen.every((label, i) => !i || label > seen[i - 1])) {
    const round = ticks(seen[0], seen.at(-1), Math.min(count, seen.length - 1));
    const pairs = round.map((label) => [first + seen.indexOf(label), label]);
    if (pairs.length > 1 && pairs.every(([column]) => column >= first)) return pairs;
  }
  const columns = ticks(first, last, Math.min(count, last - first));
  return columns.map((column) => [column, labels[column]]);
}

/** How to align a label at `x` so that it does not run into the next panel. */
function alignedWithin(x, left, width) {
  return x < left + 14 ? "left" : x > left + width - 14 ? "right" : "center";
}

class Frame {
  /** `zoom` holds the edges of what is seen, in columns and samples. */
  constructor(canvas, view, zoom, panels, tracks) {
    Object.assign(this, { canvas, view, zoom, panels });
    const { clientWidth: width, clientHeight: height } = canvas;
    this.units = unitsFor(view.length);
    this.top = MARGIN.top + (view.cases.length > 1 ? HEADING : 0);
    this.height = height - this.top - MARGIN.bottom;
    this.tracks = tracks.slice(0, Math.floor(width / 4 / TRACK_WIDTH));
    this.tracksLeft = width - MARGIN.right - this.tracks.length * (TRACK_WIDTH + GAP) + GAP;
    this.width = (this.tracksLeft - MARGIN.left) / panels.length - GAP;
  }

  left(panel) {
    return MARGIN.left + panel * (this.width + GAP);
  }

  x(column, panel) {
    const { left, right } = this.zoom;
    return this.left(panel) + (this.width * (column + 0.5 - left)) / (right - left);
  }

  y(row) {
    const { top, bottom } = this.zoom;
    return this.top + (this.height * (row + 0.5 - top)) / (bottom - top);
  }

  yOfTime(seconds) {
    return this.y((seconds - this.view.start) / this.view.dt);
  }

  /** The panel under a pixel, and the place there in columns and samples, from their edges. */
  place(x, y, panel = Math.floor((x - MARGIN.left) / (this.width + GAP))) {
    const { left, right, top, bottom } = this.zoom;
    const across = (x - this.left(panel)) / this.width;
    const down = (y - this.top) / this.height;
    const inside = panel in this.panels && across >= 0 && across < 1 && down >= 0 && down < 1;
    return { panel, inside, column: left + across * (right - left), row: top + down * (bottom - top) };
  }

  draw(samples, settings, box) {
    const { canvas } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.timeAxis();
    this.panels.forEach((panel, place) => {
      this.within(this.left(place), this.width, () => {
        if (settings.wiggle) this.wiggles(samples.scaled(panel, settings), place);
        else this.picture(samples.image(panel, settings), place);
        for (const column of this.view.breaks) this.upright(this.x(column - 0.5, place), "#fff", 2);
        if (settings.horizons) this.view.horizons.forEach((horizon) => this.horizon(horizon, place));
      });
      const boost = samples.boost(panel.stage, settings);
      const title = panel.title + (boost > 1 ? ` ×${boost}` : "");
      const colour = panel.stage === "input" ? COLOURS.ink : COLOURS[panel.stage];
      const style = { align: "left", bold: true, most: this.width };
      this.text(title, this.left(place), this.top - 10, { ...style, colour });
      this.text(panel.heading, this.left(place), this.top - 10 - HEADING, { ...style, colour: COLOURS.ink });
      this.columnAxis(place);
    });
    this.tracks.forEach((track, i) => this.track(track, this.tracksLeft + i * (TRACK_WIDTH + GAP)));
    if (box) {
      Object.assign(pen, { strokeStyle: COLOURS.generators, lineWidth: 2 });
      pen.strokeRect(...box);
    }
  }

  picture(image, place) {
    const [x, y] = [this.x(-0.5, place), this.y(-0.5)];
    const size = [this.x(image.width - 0.5, place) - x, this.y(image.height - 0.5) - y];
    this.pen.imageSmoothingQuality = "high";
    this.pen.drawImage(image, x, y, ...size);
  }

  /** Traces as curves with their peaks filled, thinned until they stand apart. */
  wiggles(amplitude, place) {
    const { pen, zoom, view } = this;
    const pixels = this.width / (zoom.right - zoom.left);
    const every = Math.ceil(WIGGLE_PIXELS / pixels);
    const swing = Math.min(every * pixels, this.width / 2 / WIGGLE_CLIP);
    const first = Math.max(Math.floor(zoom.top) - 1, 0);
    const last = Math.min(Math.ceil(zoom.bottom), view.samples - 1);
    const end = Math.min(zoom.right, view.labels.length);
    Object.assign(pen, { strokeStyle: COLOURS.ink, fillStyle: COLOURS.ink, lineWidth: 0.6 });
    for (let column = every * Math.floor(zoom.left / every); column < end; column += every) {
      const middle = this.x(column, place);
      const [curve, peaks] = [new Path2D(), new Path2D()];
      peaks.moveTo(middle, this.y(first));
      for (let row = first, before = 0; row <= last; row++) {
        const value = swing * clamp(amplitude(column, row), -WIGGLE_CLIP, WIGGLE_CLIP);
        curve.lineTo(middle + value, this.y(row));
        if (value * before < 0) peaks.lineTo(middle, this.y(row - value / (value - before)));
        if (value >= 0) peaks.lineTo(middle + value, this.y(row));
        before = value;
      }
      peaks.lineTo(middle, this.y(last));
      pen.stroke(curve);
      pen.fill(peaks);
    }
  }

  horizon({ name, kind, times }, place) {
    const { pen, view } = this;
    const path = new Path2D();
    let isJoined = false;
    let labelAt = null;
    times.forEach((time, column) => {
      if (view.breaks.includes(column) || time === null) isJoined = false;
      if (time === null) return;
      const [x, y] = [this.x(column, place), this.yOfTime(time)];
      if (!isJoined) path.moveTo(this.x(column - 0.5, place), y);
      path.lineTo(x, y);
      if (column === times.length - 1) path.lineTo(this.x(column + 0.5, place), y);
      isJoined = true;
      if (x >= this.left(place) && y > this.top && y < this.top + this.height) labelAt ??= [x, y];
    });
    Object.assign(pen, { strokeStyle: COLOURS[kind] ?? COLOURS.removed, lineWidth: 1.8 });
    pen.stroke(path);
    if (labelAt && place === 0) {
      const [x, y] = [labelAt[0] + 6, Math.max(labelAt[1] - 5, this.top + 14)];
      pen.font = "12px system-ui, sans-serif";
      pen.fillStyle = "#ffffffd9";
      pen.fillRect(x - 3, y - 12, pen.measureText(name).width + 6, 15);
      this.text(name, x, y, { align: "left", colour: pen.strokeStyle });
    }
  }

  /** A filled curve or bars against time: {title, label, low, high, colour, curve, bars, marks}. */
  track({ title, label, low = 0, high, colour, curve, bars = [], marks = [] }, left) {
    const { pen } = this;
    const x = (value) => left + (TRACK_WIDTH * (value - low)) / (1.05 * (high - low));
    const scale = ticks(low, high, 2.5);
    this.within(left, TRACK_WIDTH, () => {
      for (const tick of scale) this.upright(x(tick), COLOURS.grid, 1);
      pen.fillStyle = colour;
      if (curve) {
        const y = (i) => this.yOfTime(curve.start + i * curve.step);
        pen.beginPath();
        pen.moveTo(x(0), y(0));
        curve.values.forEach((value, i) => pen.lineTo(x(value), y(i)));
        pen.lineTo(x(0), y(curve.values.length - 1));
        pen.fill();
      }
      for (const { top, bottom, value, colour: fill } of bars) {
        const [y, end] = [this.yOfTime(top), this.yOfTime(bottom)];
        pen.fillStyle = fill;
        pen.fillRect(x(0), y + 1, x(value) - x(0), end - y - 2);
      }
      for (const { top, time, text } of marks) {
        pen.fillStyle = COLOURS.input;
        pen.fillRect(left, this.yOfTime(top), TRACK_WIDTH, 1);
        this.text(text, left + TRACK_WIDTH - 4, this.yOfTime(time) + 4, { align: "right", colour: COLOURS.ink, bold: true });
      }
    });
    const bottom = this.top + this.height;
    for (const tick of scale) {
      this.text(short(tick), x(tick), bottom + 15, { align: alignedWithin(x(tick), left, TRACK_WIDTH) });
    }
    this.text(title, left + TRACK_WIDTH / 2, this.top - 10, { colour: COLOURS.ink });
    this.text(label, left + TRACK_WIDTH / 2, bottom + 32, { most: TRACK_WIDTH + GAP / 2 });
  }

  timeAxis() {
    const { pen, view, zoom, units } = this;
    const time = (row) => (view.start + (row - 0.5) * view.dt) / units.seconds;
    for (const tick of ticks(time(zoom.top), time(zoom.bottom), this.height / 50)) {
      const y = this.yOfTime(tick * units.seconds);
      this.text(short(tick), MARGIN.left - 7, y + 4, { align: "right" });
      pen.fillRect(MARGIN.left - 4, y, 4, 1);
    }
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.text(`${view.vertical} (${units.time})`, -(this.top + this.height / 2), 15);
    pen.restore();
  }

  columnAxis(place) {
    const { view, zoom } = this;
    const bottom = this.top + this.height;
    const left = this.left(place);
    for (const [column, label] of columnTicks(view.labels, zoom, this.width / 70)) {
      const x = this.x(column, place);
      this.text(short(label), x, bottom + 16, { align: alignedWithin(x, left, this.width) });
      this.pen.fillRect(x, bottom, 1, 4);
    }
    this.text(view.axis, left + this.width / 2, bottom + 32);
  }

  /** Run `paint` clipped to a column of the frame, and outline that. */
  within(left, width, paint) {
    const { pen } = this;
    const outline = new Path2D();
    outline.rect(left, this.top, width, this.height);
    pen.save();
    pen.clip(outline);
    paint();
    pen.restore();
    Object.assign(pen, { strokeStyle: COLOURS.input, lineWidth: 1 });
    pen.stroke(outline);
  }

  upright(x, colour, width) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x - width / 2, this.top, width, this.height);
  }

  text(words, x, y, { align = "center", colour = COLOURS.soft, bold = false, most } = {}) {
    const font = `${bold ? "600 13px" : "12px"} system-ui, sans-serif`;
    Object.assign(this.pen, { font, textAlign: align, fillStyle: colour });
    this.pen.fillText(words, x, y, most);
  }
}
