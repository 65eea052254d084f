// A batch's index: the map of its streets, and the list of its drives.

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * The street that passes within a finger's width of a click.
 * @param {L.Map} map
 * @param {Street[]} streets
 * @param {L.LatLng} place
 */
function streetAt(map, streets, place) {
  const clicked = map.project(place);
  let nearestPx = 14;
  /** @type {Street | undefined} */
  let found;
  for (const street of streets) {
    for (const points of street.lines.map((line) => line.map((point) => map.project(point)))) {
      for (let i = 1; i < points.length; ++i) {
        const distancePx = L.LineUtil.pointToSegmentDistance(clicked, points[i - 1], points[i]);
        if (distancePx < nearestPx) [nearestPx, found] = [distancePx, street];
      }
    }
  }
  return found;
}

/** @param {Street} street */
function describeStreet({ name, way, passes, speeds }) {
  const ways = ["along it", "against it"].flatMap((side, i) => (passes[i]
    ? [`${passes[i]} ${passes[i] === 1 ? "pass" : "passes"} ${side}${speeds[i] === null ? "" : ` at ${speeds[i]} km/h`}`] : []));
  return Object.assign(document.createElement("span"), { textContent: `${name || "Unnamed"} (way ${way}): ${ways.join("; ")}.` });
}

/** @param {FleetData} data */
function addFleetMap(data) {
  const lines = [...data.streets.flatMap((street) => street.lines), ...data.tracks];
  const map = mapAround(byId("map"), [...lines.flat(), ...data.sites.map((site) => site.at)]);
  if (data.streets.length) map.attributionControl.addAttribution(CREDIT);
  L.polyline(lines, { color: "#b8bec6", weight: 2, interactive: false }).addTo(map);

  /** @type {(value: (street: Street) => number) => { value: number, line: Place[] }[]} */
  const streetsBy = (value) => data.streets.flatMap((street) => street.lines.map((line) => ({ value: value(street), line })))
    .filter((part) => Number.isFinite(part.value));
  const byPasses = streetsBy(({ passes }) => passes[0] + passes[1]);
  // The classes are evenly spaced in the logarithm of the passes.
  const most = byPasses.reduce((highest, part) => Math.max(highest, part.value), 1);
  const passLimits = [1, 2, 3, 4].map((i) => Math.max(i + 1, Math.round(most ** (i / 5))));
  const bySpeed = streetsBy(({ passes, speeds }) => {
    const weights = passes.map((count, i) => (speeds[i] === null ? 0 : count));
    return (weights[0] * (speeds[0] ?? 0) + weights[1] * (speeds[1] ?? 0)) / (weights[0] + weights[1]);
  });
  const views = [
    { title: "Roughness", unit: " (m/s² at 50 km/h)", parts: data.sections, limits: data.roughnessClasses, colours: GOOD_TO_BAD },
    { title: "Passes", unit: "", parts: byPasses, limits: passLimits, colours: ["#8fb8de", "#5a9bd4", "#2b74b8", "#14498c", "#081d58"] },
    { title: "Speed", unit: " (km/h)", parts: bySpeed, limits: [15, 30, 50, 80], colours: [...GOOD_TO_BAD].reverse() },
  ].filter((view) => view.parts.length);

  const drawn = L.layerGroup().addTo(map);
  for (const { title, unit, parts, limits, colours } of views) {
    const label = byId("views").appendChild(document.createElement("label"));
    const choice = Object.assign(label.appendChild(document.createElement("input")), { type: "radio", name: "view" });
    label.append(` ${title} `);
    choice.addEventListener("change", () => {
      drawn.clearLayers();
      for (const layer of [...classedLines(parts, limits, colours, 4), ...(title === "Roughness" ? markers(data.sites) : [])]) drawn.addLayer(layer);
      byId("key").replaceChildren(keyOf(title + unit, limits, colours, title === "Passes"));
    });
  }
  if (!data.sections.length) L.layerGroup(markers(data.sites)).addTo(map);
  byId("views").querySelector("input")?.click();

  map.on("click", ({ latlng }) => {
    const street = streetAt(map, data.streets, latlng);
    if (street) map.openPopup(describeStreet(street), latlng);
  });
  for (const button of document.querySelectorAll("button[data-at]")) {
    button.addEventListener("click", () => {
      map.setView(JSON.parse(button.getAttribute("data-at") ?? ""), 17, { animate: false });
      byId("map").scrollIntoView();
    });
  }
}

/** Sorts and filters the rows of the drives. It shows a page of them at a time, which keeps thousands quick. */
function addDriveList() {
  const PAGE = 200;
  const table = /** @type {HTMLTableElement} */ (byId("drives"));
  const filter = /** @type {HTMLInputElement} */ (byId("filter"));
  const rows = [...table.tBodies[0].rows];
  let limit = PAGE;
  const show = () => {
    const matching = rows.filter((row) => row.textContent?.toLowerCase().includes(filter.value.toLowerCase()));
    for (const row of matching.slice(0, limit)) row.hidden = false;
    table.tBodies[0].replaceChildren(...matching.slice(0, limit));
    byId("more").hidden = matching.length <= limit;
    byId("more").textContent = `Show more of the ${matching.length}`;
  };

  const collator = new Intl.Collator("en", { numeric: true });
  const headings = [...table.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const rises = heading.getAttribute("aria-sort") !== "ascending";
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rises ? "ascending" : "descending");
    // Each column has a fixed number of decimals, so its texts sort as their numbers do.
    const texts = new Map(rows.map((row) => [row, row.cells[column].textContent ?? ""]));
    rows.sort((a, b) => (rises ? 1 : -1) * collator.compare(texts.get(a) ?? "", texts.get(b) ?? ""));
    show();
  }));
  filter.addEventListener("input", show);
  byId("more").addEventListener("click", () => {
    limit *= 2;
    show();
  });
  show();
}

addFleetMap(JSON.parse(byId("data").textContent ?? ""));
addDriveList();
