// Ticks, units and colours, which the sections and the charts share.

const COLOURS = {
  input: "#9aa1a9", result: "#1f63a8", removed: "#d2352b",
  generators: "#ee8500", subevents: "#a64ddb", target: "#12a150", protect: "#00a5c8",
  ink: "#1c2127", soft: "#5b6470", grid: "#e6e9ed",
};

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  if (!(rough > 0)) return [low];
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/** A number to at most `digits` significant digits, without trailing zeros. */
function short(value, digits = 7) {
  return String(Number(value.toPrecision(digits)));
}

/** The units that suit a record of `length` seconds. Radar and ultrasound are far shorter. */
function unitsFor(length) {
  const units = [[1, "s", "Hz"], [1e-3, "ms", "kHz"], [1e-6, "µs", "MHz"], [1e-9, "ns", "GHz"]];
  const [seconds, time, frequency] = units.find(([size]) => length >= size / 2) ?? units.at(-1);
  return { seconds, time, frequency };
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
