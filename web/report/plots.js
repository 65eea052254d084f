// Plots over time that share one cursor.

const COLOURS = /** @type {Record<string, string>} */ ({
  smoothed: "#0b63ce", live: "#b35900", gnss: "#616e7c", truth: "#0d7a41", kept: "#0d7a41", rejected: "#d6293e",
  video: "#8e44ad", left: "#8e44ad", right: "#0d7a41",
});

/**
 * The row nearest in time.
 * @template {[number, ...unknown[]]} T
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
 * An empty plot over time, `height` units high.
 * @param {HTMLElement} parent
 * @param {string} title
 * @param {ReportData} data
 * @param {number} height
 * @param {(time: number) => void} onPick
 */
function addAxes(parent, title, data, height, onPick) {
  const { duration } = data;
  const figure = parent.appendChild(document.createElement("figure"));
  const caption = figure.appendChild(document.createElement("figcaption"));
  caption.appendChild(document.createElement("b")).textContent = title;
  const axes = figure.appendChild(document.createElement("div"));
  axes.className = "axes";
  const svg = addShape(axes, "svg", {
    viewBox: `0 0 ${duration || 1} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": title,
  });
  for (const time of ticks(duration || 1, 5)) addLabel(axes, "time", `${time} s`).left = `${(100 * time) / (duration || 1)}%`;
  for (const kind of /** @type {const} */ (["pointerdown", "pointermove"])) {
    svg.addEventListener(kind, (event) => {
      const box = svg.getBoundingClientRect();
      if (event.buttons) onPick(((event.clientX - box.left) / box.width) * duration);
    });
  }
  for (const [from, to, code] of data.findings) {
    // What holds for the whole drive would only grey the plot.
    if (to - from > 0.95 * duration) continue;
    const span = addShape(svg, "rect", { class: "finding", x: from, width: Math.max(to - from, duration / 300), height });
    addShape(span, "title", {}).textContent = code;
  }
  const drawing = addShape(svg, "g", {});
  const cursor = addShape(svg, "line", { y2: height, stroke: "#1f2933" });
  /** @param {number} time */
  const moveCursor = (time) => {
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, String(time));
  };
  return { caption, axes, drawing, moveCursor };
}

/**
 * The road from above, with the left lane at the top. The lane driven is the darker, the surer it is.
 * @param {HTMLElement} parent
 * @param {ReportData} data
 * @param {(time: number) => void} onPick
 * @returns {(time: number) => void} moves the cursor
 */
function addLaneStrip(parent, data, onPick) {
  const { lanes: rows, duration } = data;
  const most = Math.max(...rows.map((row) => row[2]));
  const { caption, axes, drawing, moveCursor } = addAxes(parent, "Lane, from the left", data, most, onPick);
  for (let lane = 1; lane <= most; ++lane) addLabel(axes, "value", String(lane)).top = `${(100 * (lane - 0.5)) / most}%`;
  rows.forEach(([x, lane, lanes, probability], i) => {
    const width = (rows[i + 1]?.[0] ?? duration) - x;
    for (let own = 1; own <= lanes; ++own) {
      const paint =
        own === lane ? { fill: COLOURS.smoothed, opacity: Math.max(probability, 0.3) } : { fill: "#dde3ea", opacity: 1 };
      addShape(drawing, "rect", { x, width, y: own - 0.95, height: 0.9, "shape-rendering": "crispEdges", ...paint });
    }
  });
  const readout = caption.appendChild(document.createElement("span"));
  return (time) => {
    moveCursor(time);
    const [, lane, lanes, probability] = laneAt(rows, time) ?? [];
    readout.textContent = lane ? `${lane} of ${lanes}, probability ${probability}` : "not known";
  };
}

/**
 * @param {HTMLElement} parent
 * @param {Plot} plot
 * @param {ReportData} data
 * @param {(time: number) => void} onPick
 * @returns {(time: number) => void} moves the cursor
 */
function addPlot(parent, plot, data, onPick) {
  const most = Math.max(0.1, ...plot.series.flatMap((series) => series.points.map((point) => point[1] ?? 0)));
  const { caption, axes, drawing, moveCursor } = addAxes(parent, plot.title, data, most * 1.05, onPick);
  for (const value of ticks(most, 3)) {
    const y = most * 1.04 - value;
    addShape(drawing, "line", { x2: data.duration || 1, y1: y, y2: y, stroke: "#dde3ea" });
    addLabel(axes, "value", String(value)).top = `${(100 * y) / (most * 1.05)}%`;
  }
  const readouts = plot.series.map((series) => {
    const colour = COLOURS[series.name] ?? COLOURS.smoothed;
    const steps = series.points.map(([t, v], i) =>
      (v === null ? "" : `${(series.points[i - 1]?.[1] ?? null) === null ? "M" : "L"}${t},${most * 1.04 - v}h0`));
    addShape(drawing, "path", { stroke: colour, d: steps.join("") });
    const readout = caption.appendChild(document.createElement("span"));
    readout.style.color = colour;
    return readout;
  });
  return (time) => {
    moveCursor(time);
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
  for (const { solid, own, points } of frame.lines) {
    addShape(upright, "polyline", {
      points: points.join(" "), fill: "none", stroke: "#ffd60a", "stroke-width": width / (own ? 160 : 400),
      "stroke-dasharray": solid ? "none" : width / 40,
    });
  }
  for (const [cx, cy, kept] of frame.features) {
    addShape(upright, "circle", { cx, cy, r: width / (kept ? 190 : 110), fill: kept ? "#2bea7b" : "#ff2d4a" });
  }
  const kept = frame.features.filter((feature) => feature[2]).length;
  figure.appendChild(document.createElement("figcaption")).textContent =
    `${frame.time.toFixed(1)} s: ${kept} kept (green), ${frame.features.length - kept} rejected (red), ${frame.lines.length} lines (yellow)`;
  figure.addEventListener("click", () => onPick(frame.time));
}
