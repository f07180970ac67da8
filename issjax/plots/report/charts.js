// Small line charts and tables. All text goes in as text, never as markup.

function element(tag, text = "") {
  const node = document.createElement(tag);
  node.textContent = text;
  return node;
}

/** A table of `rows` under `titles`. Rows for whose index `isStrong` holds are set in bold. */
function table(titles, rows, isStrong = () => false) {
  const node = element("table");
  node.insertRow().append(...titles.map((title) => element("th", title)));
  rows.forEach((cells, index) => {
    const row = node.insertRow();
    row.classList.toggle("strong", isStrong(index));
    row.append(...cells.map((cell) => element("td", cell)));
  });
  return node;
}

/** A chart of `curves`, each {name, colour, width, values}, evenly sampled from `first` to `last`. */
function chart(curves, { first, last, low, high, label }) {
  const [width, height, left, right, top, bottom] = [300, 160, 36, 292, 18, 128];
  const x = (value) => left + ((right - left) * (value - first)) / (last - first || 1);
  const y = (value) => bottom - ((bottom - top) * (clamp(value, low, high) - low)) / (high - low || 1);

  const make = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const svg = make("svg");
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const add = (tag, attributes, text = "") => {
    const node = svg.appendChild(make(tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
  };

  for (const tick of ticks(first, last, 7)) {
    add("path", { d: `M${x(tick)} ${top}V${bottom}`, stroke: COLOURS.grid });
    add("text", { x: x(tick), y: bottom + 13, "text-anchor": "middle" }, short(tick));
  }
  for (const tick of ticks(low, high, 5)) {
    add("path", { d: `M${left} ${y(tick)}H${right}`, stroke: COLOURS.grid });
    add("text", { x: left - 4, y: y(tick) + 3, "text-anchor": "end" }, short(tick));
  }
  add("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, label);

  curves.forEach(({ name, colour, width: thickness = 1, values }, index) => {
    const step = (last - first) / Math.max(values.length - 1, 1);
    const points = values.map((value, i) => `${x(first + i * step).toFixed(1)},${y(value).toFixed(1)}`);
    add("polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": thickness });
    if (name) {
      const start = left + 78 * index;
      add("path", { d: `M${start} 8h14`, stroke: colour, "stroke-width": 3 });
      add("text", { x: start + 18, y: 11 }, name);
    }
  });
  return svg;
}
