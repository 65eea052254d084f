// The drive on a Leaflet map, which asks for nothing online until the reader does.

/** @type {(row: Row) => [number, number]} */
const placeOf = (row) => [row[1], row[2]];

/** @param {Row[]} rows */
function linesOf(rows) {
  /** @type {Place[][]} */
  const lines = [];
  for (const row of rows) {
    if (row[4] || !lines.length) lines.push([]);
    lines[lines.length - 1].push(placeOf(row));
  }
  return lines;
}

/**
 * @param {HTMLElement} element
 * @param {ReportData} data
 * @param {(time: number) => void} onPick
 * @returns {(time: number) => void} moves the vehicle
 */
function addMap(element, data, onPick) {
  const map = mapAround(element, (data.smoothed.length ? data.smoothed : data.fixes).map(placeOf));

  /** @type {(rows: Row[], color: string, weight: number, opacity?: number) => L.Polyline} */
  const line = (rows, color, weight, opacity = 1) => L.polyline(linesOf(rows), { color, weight, opacity, interactive: false });
  /** @type {(minor: boolean) => L.Polyline} */
  const roads = (minor) => L.polyline(data.roads.filter((road) => road.minor === minor).map((road) => road.line),
    { color: "#d5d2c8", weight: minor ? 3 : 7, interactive: false });
  /** @type {(rejected: number, fillColor: string) => L.Layer[]} */
  const fixes = (rejected, fillColor) => data.fixes.filter((fix) => fix[3] === rejected)
    .map((fix) => L.circleMarker(placeOf(fix), { radius: 3, stroke: false, fillColor, fillOpacity: 0.9, interactive: false }));
  const stride = Math.ceil(data.smoothed.length / 600);
  const discs = data.smoothed.filter((row, i) => row[3] > 0 && i % stride === 0)
    .map((row) => L.circle(placeOf(row), { radius: row[3], stroke: false, fillColor: "#c9def7", fillOpacity: 0.25, interactive: false }));

  /** @type {[string, L.Layer[]][]} */
  const layers = [
    ["95% radius", discs],
    ["Roads", data.roads.length ? [roads(true), roads(false)] : []],
    ["Roughness", classedLines(data.roughness, data.roughnessClasses, GOOD_TO_BAD, 9)],
    ["Truth", data.truth.length ? [line(data.truth, COLOURS.truth, 6, 0.4)] : []],
    ["GNSS fixes", fixes(0, COLOURS.gnss)],
    ["Rejected fixes", fixes(1, COLOURS.rejected)],
    ["Live", data.live.length ? [line(data.live, COLOURS.live, 2)] : []],
    [data.onEarth ? "Smoothed" : "Odometry", [line(data.smoothed, COLOURS.smoothed, 2)]],
    ["Geotagged frames", data.photos.map((photo) => L.circleMarker(placeOf(photo),
      { radius: 4, color: "#fff", weight: 1, fillColor: COLOURS.video, fillOpacity: 1, interactive: false }))],
    ["Damage", markers(data.marks)],
    ["Bumps", markers(data.bumps, "#1f2933")],
  ];
  const control = L.control.layers().addTo(map);
  for (const [name, parts] of layers) {
    if (parts.length) control.addOverlay(L.layerGroup(parts, name === "Roads" ? { attribution: CREDIT } : {}).addTo(map), name);
  }
  const notice = Object.assign(document.createElement("small"), { id: "map-notice" });
  element.after(notice);
  if (data.roughness.length) notice.after(keyOf("Roughness (m/s² at 50 km/h)", data.roughnessClasses, GOOD_TO_BAD));
  const lacks = data.roads.length ? "" : "There are no roads to show: run with --map. ";
  // OpenStreetMap's servers refuse a request without a Referer, which a page from disk never sends.
  if (data.onEarth && location.protocol === "file:") {
    notice.textContent = `${lacks}Online tiles cannot be shown in a report that is opened from disk. For them, serve its folder, as python3 -m http.server does.`;
  } else if (data.onEarth) {
    notice.textContent = lacks;
    const tiles = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", { attribution: CREDIT, maxNativeZoom: 19, maxZoom: 22 });
    tiles.on("tileerror", () => { notice.textContent = `${lacks}Some online tiles could not be loaded.`; });
    control.addOverlay(tiles, "Online tiles (asks openstreetmap.org)");
  }

  map.on("click", ({ latlng }) => {
    /** @param {Row} row */
    const away = (row) => latlng.distanceTo(placeOf(row));
    if (data.smoothed.length) onPick(data.smoothed.reduce((best, row) => (away(row) < away(best) ? row : best))[0]);
  });
  const radius = L.circle([0, 0], { radius: 0, color: COLOURS.live, weight: 1, interactive: false }).addTo(map);
  const vehicle = L.marker([0, 0], { icon: L.divIcon({ className: "vehicle", iconSize: [14, 14] }), interactive: false });
  return (time) => {
    const live = rowAt(data.live, time);
    if (live) radius.setLatLng(placeOf(live)).setRadius(live[3]).addTo(map);
    else radius.remove();
    const row = rowAt(data.smoothed, time);
    if (!row) return void vehicle.remove();
    vehicle.setLatLng(placeOf(row)).addTo(map);
    map.panInside(placeOf(row), { padding: [20, 20], animate: false });
  };
}
