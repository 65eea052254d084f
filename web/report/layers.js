// What the maps of a drive and of a fleet share.

const CREDIT = '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

/** From good to bad, in colours that stay apart for the colour-blind. */
const GOOD_TO_BAD = ["#2c7bb6", "#74b6d6", "#f2c14e", "#f07c2b", "#b2182b"];

/**
 * A map that asks for nothing online, and leaves the wheel to the page until it is clicked.
 * @param {HTMLElement} element
 * @param {Place[]} places which it shows at first
 */
function mapAround(element, places) {
  const map = L.map(element, { preferCanvas: true, maxZoom: 22, zoomSnap: 0.25, scrollWheelZoom: false });
  map.attributionControl.setPrefix("Leaflet");
  map.once("click", () => map.scrollWheelZoom.enable());
  const bounds = L.latLngBounds(places);
  if (bounds.isValid()) map.fitBounds(bounds, { padding: [30, 30], maxZoom: 19 });
  else map.setView([0, 0], 17);
  L.control.scale({ imperial: false }).addTo(map);
  return map;
}

/**
 * One layer for each class of values, since a few long layers draw far faster than many short ones.
 * @param {{ value: number, line: Place[] }[]} parts
 * @param {number[]} limits between the classes, rising
 * @param {string[]} colours
 * @param {number} weight
 */
function classedLines(parts, limits, colours, weight) {
  /** @type {Place[][][]} */
  const classes = colours.map(() => []);
  for (const { value, line } of parts) classes[limits.filter((limit) => value >= limit).length].push(line);
  return classes.flatMap((lines, i) => (lines.length ? [L.polyline(lines, { color: colours[i], weight, interactive: false })] : []));
}

/**
 * @param {string} title
 * @param {number[]} limits
 * @param {string[]} colours
 * @param {boolean} areCounts whole numbers from 1 on
 */
function keyOf(title, limits, colours, areCounts = false) {
  const key = Object.assign(document.createElement("p"), { className: "key" });
  key.appendChild(document.createElement("span")).textContent = `${title}:`;
  [areCounts ? 1 : 0, ...limits].forEach((from, i) => {
    const to = limits[i] - (areCounts ? 1 : 0);
    const entry = key.appendChild(document.createElement("span"));
    Object.assign(entry.appendChild(document.createElement("b")), { textContent: "\u2501 " }).style.color = colours[i];
    entry.append(i === limits.length ? `${from} or more` : from === to ? `${from}` : `${from} to ${to}`);
  });
  return key;
}

/** @type {(marks: Mark[], color?: string) => L.Layer[]} */
const markers = (marks, color = "#d6293e") => marks.map((mark) => L.circleMarker(mark.at, { radius: 6, color })
  .bindTooltip(Object.assign(document.createElement("span"), { textContent: mark.label })));
