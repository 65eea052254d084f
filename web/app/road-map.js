import { overlaps } from "./roads.js";

/** The roads, the track with its radius, and the raw fixes. Only what is near and recent is drawn. */
export class RoadMap {
  #map;
  #roads = L.polyline([], { color: "#c5cad0", weight: 9, interactive: false });
  #track = L.polyline([], { color: "#0b63ce", weight: 3, interactive: false });
  #radius = L.circle([0, 0], { radius: 0, color: "#0b63ce", weight: 1, fillOpacity: 0.15, interactive: false });
  #vehicle = L.circleMarker([0, 0], { radius: 6, color: "#fff", weight: 2, fillColor: "#0b63ce", fillOpacity: 1, interactive: false });
  /** @type {L.CircleMarker[]} */ #fixes = [];
  /** @type {Way[]} */ #ways = [];
  /** @type {L.LatLngBounds | null} */ #drawn = null;
  #followedUs = 0;
  #draggedMs = -Infinity;

  /** @param {HTMLElement} container */
  constructor(container) {
    this.#map = L.map(container, { preferCanvas: true, zoomControl: false, minZoom: 13, maxZoom: 21 }).setView([0, 0], 18);
    this.#map.attributionControl.setPrefix("Leaflet").addAttribution("Roads © OpenStreetMap contributors");
    const key = new L.Control({ position: "topright" });
    key.onAdd = () => Object.assign(L.DomUtil.create("div", "key"), { innerHTML: "<b>━ wayfix</b> ● GPS" });
    for (const part of [this.#roads, this.#track, key, L.control.scale({ imperial: false })]) part.addTo(this.#map);
    this.#map.on("moveend", () => this.#drawRoads()).on("drag", () => { this.#draggedMs = performance.now(); });
    new ResizeObserver(() => this.#map.invalidateSize()).observe(container);
  }

  /** @param {Way[]} ways */
  setRoads(ways) {
    this.#ways = ways;
    this.#drawn = null;
    const middle = ways[ways.length >> 1];
    if (middle && this.#fixes.length === 0) this.#map.setView([middle.degrees[0], middle.degrees[1]], 17, { animate: false });
    this.#drawRoads();
  }

  clearTrack() {
    for (const layer of [...this.#fixes.splice(0), this.#radius, this.#vehicle]) layer.remove();
    this.#track.setLatLngs([]);
  }

  /** @param {Fix} fix */
  addFix({ latitude, longitude }) {
    const MOST_FIXES = 300;
    this.#fixes.push(L.circleMarker([latitude, longitude], { radius: 3, stroke: false, fillColor: "#3e4c59", fillOpacity: 1, interactive: false }).addTo(this.#map));
    if (this.#fixes.length > MOST_FIXES) this.#fixes.shift()?.remove();
  }

  /** @param {Estimate} estimate */
  follow({ timeUs, latitude, longitude, radius, status }) {
    const EVERY_US = 250_000;
    const MOST_POINTS = 4000;
    const LEFT_ALONE_MS = 8000;
    if (timeUs - this.#followedUs < EVERY_US) return;
    this.#followedUs = timeUs;
    const place = L.latLng(latitude, longitude);
    this.#radius.setLatLng(place).setRadius(radius).addTo(this.#map);
    this.#vehicle.setLatLng(place).addTo(this.#map);
    if (status !== "searching") this.#track.setLatLngs([.../** @type {L.LatLng[]} */ (this.#track.getLatLngs()).slice(-MOST_POINTS), place]);
    const isOffCentre = !this.#map.getBounds().pad(-0.3).contains(place);
    if (isOffCentre && performance.now() - this.#draggedMs > LEFT_ALONE_MS) this.#map.panTo(place, { animate: false });
  }

  #drawRoads() {
    if (this.#drawn?.contains(this.#map.getBounds())) return;
    const area = this.#drawn = this.#map.getBounds().pad(2);
    const lines = this.#ways.filter((way) => overlaps(way, area.getSouth(), area.getWest(), area.getNorth(), area.getEast()))
      .map(({ nodes, degrees }) => nodes.map((_, i) => L.latLng(degrees[2 * i], degrees[2 * i + 1])));
    this.#roads.setLatLngs(lines);
  }
}
