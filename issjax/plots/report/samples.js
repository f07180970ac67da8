// A section's samples: unpacked once, and painted once for each setting of the display.

const CLIP_PERCENTILE = 0.99;
const FAINT = 4; // removed energy this many times weaker than the input may be boosted
const MOST_BOOST = 1000;
const MOST_BALANCE = 300;

/** The inverse of `packed` in samples.py. */
async function unpacked({ codes, knee, step }) {
  const bytes = Uint8Array.from(atob(codes), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const levels = new Int8Array(await new Response(stream).arrayBuffer());
  const values = Array.from({ length: 256 }, (_, i) => knee * Math.sinh(step * (i - 128)));
  const samples = new Float32Array(levels.length);
  for (let i = 0; i < levels.length; i++) samples[i] = values[levels[i] + 128];
  return samples;
}

class Samples {
  static async of(view) {
    const layers = [view.input, ...view.cases.map((each) => each.removed)];
    const [input, ...removed] = await Promise.all(layers.map(unpacked));
    return new Samples(view, input, removed);
  }

  constructor(view, input, removed) {
    this.columns = view.labels.length;
    this.rows = view.samples;
    this.layers = removed.map((part) => ({
      input,
      removed: part,
      result: input.map((value, i) => value - part[i]),
    }));
    this.displays = [new Float32Array(this.rows).fill(1), this.balance(input)].map((weights) => {
      const clip = this.clip(input, weights) || 1;
      const faint = Math.max(...removed.map((part) => this.clip(part, weights)));
      return { weights, clip, boost: roundBoost(faint ? clip / faint : 1) };
    });
    this.painted = new Map();
  }

  /** Weights that make the input equally strong at all times. Every layer gets the same. */
  balance(input) {
    const [sums, counts] = [new Float64Array(this.rows), new Float64Array(this.rows)];
    for (let i = 0; i < input.length; i++) {
      sums[i % this.rows] += Math.abs(input[i]);
      counts[i % this.rows] += input[i] !== 0;
    }
    const width = this.rows / 20;
    const levels = sums.map((_, row) => {
      let [sum, count] = [0, 0];
      const last = Math.min(row + width, this.rows - 1);
      for (let near = Math.max(Math.ceil(row - width), 0); near <= last; near++) {
        const weight = 1 - Math.abs(near - row) / width;
        sum += weight * sums[near];
        count += weight * counts[near];
      }
      return count ? sum / count : 0;
    });
    const loudest = levels.reduce((a, b) => Math.max(a, b)) || 1;
    return levels.map((level) => loudest / Math.max(level, loudest / MOST_BALANCE));
  }

  /** The amplitude that nearly all live samples lie within, or 0 if there are none. */
  clip(values, weights) {
    const sizes = [];
    const stride = Math.floor(values.length / 100000) | 1;
    for (let i = 0; i < values.length; i += stride) {
      if (values[i]) sizes.push(Math.abs(values[i]) * weights[i % this.rows]);
    }
    return Float32Array.from(sizes).sort()[Math.floor(CLIP_PERCENTILE * sizes.length)] ?? 0;
  }

  /** The factor by which a stage is drawn louder than the input. */
  boost(stage, { boost, even }) {
    return boost && stage === "removed" ? this.displays[+even].boost : 1;
  }

  /** A function from column and row to amplitude, scaled so that the display clips at 1. */
  scaled({ index, stage }, settings) {
    const { weights, clip } = this.displays[+settings.even];
    const factor = (10 ** (settings.gain / 20) * this.boost(stage, settings)) / clip;
    const [values, rows] = [this.layers[index][stage], this.rows];
    return (column, row) => factor * weights[row] * values[column * rows + row];
  }

  /** A picture with a pixel for each sample. It is kept, so that flipping is immediate. */
  image(panel, settings) {
    const look = [settings.gain, settings.even, settings.boost, settings.colour].join();
    if (look !== this.look) this.painted.clear();
    this.look = look;
    const key = `${panel.index} ${panel.stage}`;
    if (!this.painted.has(key)) this.painted.set(key, this.paint(panel, settings));
    return this.painted.get(key);
  }

  paint(panel, settings) {
    const { columns, rows } = this;
    const amplitude = this.scaled(panel, settings);
    const palette = settings.colour ? RED_AND_BLUE : GREYS;
    const picture = new ImageData(columns, rows);
    const pixels = new Uint32Array(picture.data.buffer);
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        const level = Math.round(127 * clamp(amplitude(column, row), -1, 1));
        pixels[row * columns + column] = palette[level + 127];
      }
    }
    const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    canvas.getContext("2d").putImageData(picture, 0, 0);
    return canvas;
  }
}

/** 1, or the gain of 5, 10, 20, 50... that makes plain what is `weaker` times too faint. */
function roundBoost(weaker) {
  if (weaker < FAINT) return 1;
  const decade = 10 ** Math.floor(Math.log10(weaker));
  return Math.min(decade * [5, 2, 1].find((step) => step * decade <= weaker), MOST_BOOST);
}

/** 255 opaque pixels, from the colour of a trough through that of zero to that of a peak. */
function palette(trough, zero, peak) {
  const bytes = new Uint8ClampedArray(4 * 255).fill(255);
  for (let level = -127; level <= 127; level++) {
    const end = level < 0 ? trough : peak;
    const colour = zero.map((value, i) => value + ((end[i] - value) * Math.abs(level)) / 127);
    bytes.set(colour, 4 * (level + 127));
  }
  return new Uint32Array(bytes.buffer);
}

const GREYS = palette([255, 255, 255], [128, 128, 128], [0, 0, 0]);
const RED_AND_BLUE = palette([178, 24, 30], [250, 250, 248], [16, 56, 140]);
