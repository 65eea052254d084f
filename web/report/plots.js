// Plots over time that share one cursor.

const COLOURS = /** @type {Record<string, string>} */ ({
  smoothed: "#0b63ce", live: "#f08c00", gnss: "#7b8794", truth: "#12924f", kept: "#12924f", rejected: "#d6293e",
  video: "#8e44ad",
});

/**
 * The row nearest in time.
 * @template {number[]} T
 * @param {T[]} rows
 * @param {number} time
 * @returns {T | undefined}
 */
function nearest(rows, time) {
  let low = 0;
  let high = rows.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= time) low = middle;
    else high = middle;
  }
  return rows.length && time - rows[low][0] > rows[high][0] - time ? rows[high] : rows[low];
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function addShape(parent, tag, attributes) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, String(value));
  return parent.appendChild(shape);
}

/**
 * Round values from 0 to `most`, about `count` of them.
 * @param {number} most
 * @param {number} count
 */
function ticks(most, count) {
  const power = 10 ** Math.floor(Math.log10(most / count));
  const step = power * ([1, 2, 5].find((factor) => factor * power * count >= most) ?? 10);
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, i) => Number((i * step).toPrecision(6)));
}

/**
 * @param {HTMLElement} axes
 * @param {string} axis
 * @param {string} text
 * @returns {CSSStyleDeclaration} places the label
 */
function addLabel(axes, axis, text) {
  const label = axes.appendChild(document.createElement("small"));
  label.className = axis;
  label.textContent = text;
  return label.style;
}

/**
 * @param {HTMLElement} parent
 * @param {Plot} plot
 * @param {number} duration
 * @param {(time: number) => void} onPick
 * @returns {(time: number) => void} moves the cursor
 */
function addPlot(parent, plot, duration, onPick) {
  const most = Math.max(0.1, ...plot.series.flatMap((series) => series.points.map((point) => point[1])));
  const figure = parent.appendChild(document.createElement("figure"));
  const caption = figure.appendChild(document.createElement("figcaption"));
  caption.appendChild(document.createElement("b")).textContent = plot.title;
  const axes = figure.appendChild(document.createElement("div"));
  axes.className = "axes";
  const svg = addShape(axes, "svg", {
    viewBox: `0 0 ${duration || 1} ${most * 1.05}`, preserveAspectRatio: "none", role: "img", "aria-label": plot.title,
  });
  for (const value of ticks(most, 3)) {
    const y = most * 1.04 - value;
    addShape(svg, "line", { x2: duration || 1, y1: y, y2: y, stroke: "#dde3ea" });
    addLabel(axes, "value", String(value)).top = `${(100 * y) / (most * 1.05)}%`;
  }
  for (const time of ticks(duration || 1, 5)) addLabel(axes, "time", `${time} s`).left = `${(100 * time) / (duration || 1)}%`;
  const readouts = plot.series.map((series) => {
    const colour = COLOURS[series.name] ?? COLOURS.smoothed;
    addShape(svg, "polyline", { stroke: colour, points: series.points.map(([t, v]) => `${t},${most * 1.04 - v}`).join(" ") });
    const readout = caption.appendChild(document.createElement("span"));
    readout.style.color = colour;
    return readout;
  });
  const cursor = addShape(svg, "line", { y2: most * 1.05, stroke: "#1f2933" });
  for (const kind of /** @type {const} */ (["pointerdown", "pointermove"])) {
    svg.addEventListener(kind, (event) => {
      const box = svg.getBoundingClientRect();
      if (event.buttons) onPick(((event.clientX - box.left) / box.width) * duration);
    });
  }
  return (time) => {
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, String(time));
    plot.series.forEach((series, i) => {
      readouts[i].textContent = `${series.name} ${nearest(series.points, time)?.[1] ?? "none"}`;
    });
  };
}

/**
 * @param {HTMLElement} parent
 * @param {SampleFrame} frame
 * @param {(time: number) => void} onPick
 */
function addFrame(parent, frame, onPick) {
  const figure = parent.appendChild(document.createElement("figure"));
  const { width, height, turns } = frame;
  const [across, down] = turns % 2 ? [height, width] : [width, height];
  const svg = addShape(figure, "svg", { viewBox: `0 0 ${across} ${down}`, role: "img", "aria-label": "A frame with its features" });
  const upright = addShape(svg, "g", {
    transform: `translate(${across / 2} ${down / 2}) rotate(${90 * turns}) translate(${-width / 2} ${-height / 2})`,
  });
  addShape(upright, "image", { href: frame.image, width, height });
  for (const [cx, cy, kept] of frame.features) {
    addShape(upright, "circle", { cx, cy, r: width / (kept ? 190 : 110), fill: kept ? "#2bea7b" : "#ff2d4a" });
  }
  const kept = frame.features.filter((feature) => feature[2]).length;
  figure.appendChild(document.createElement("figcaption")).textContent =
    `${frame.time.toFixed(1)} s: ${kept} kept (green), ${frame.features.length - kept} rejected (red)`;
  figure.addEventListener("click", () => onPick(frame.time));
}
