import { drawLanes } from "./lanes.js";
import { Notices } from "./notices.js";
import { RoadMap } from "./road-map.js";
import { overlaps } from "./roads.js";

/** @template {HTMLElement} [T=HTMLButtonElement] @param {string} id @returns {T} */
export const element = (id) => /** @type {T} */ (document.getElementById(id));

/** A phone gives a fix each second. */
const STALE_S = 3;

/** The screen of a drive: the camera with its features and lines, the map, the status. */
export class Display {
  /** @type {HTMLVideoElement} */ video = element("camera");
  map = new RoadMap(element("map"));
  notices = new Notices(element("notices"));
  /** @type {Way[]} */ #ways = [];
  #hasRoadsHere = false;
  #roadsSoughtMs = 0;
  /** @type {HTMLCanvasElement} */ #canvas = element("features");
  /** @type {Rig | null} */ #rig = null;
  #counts = { camera: 0, motion: 0 };
  #countedSinceMs = 0;
  #gps = { text: "", atMs: -Infinity };

  /** @param {Way[]} ways */
  setRoads(ways) {
    this.#ways = ways;
    this.map.setRoads(ways);
    element("needs").textContent = `To tell the lane, it needs the camera and the roads. ${ways.length > 0 ? "This phone has roads." : "This phone has no roads yet: see Roads."}`;
  }

  /** @param {Rig | null} rig */
  begin(rig) {
    this.#rig = rig;
    this.#gps = { text: "", atMs: -Infinity };
    this.#roadsSoughtMs = -Infinity;
    this.#hasRoadsHere = this.#ways.length > 0;
    element("lane-panel").hidden = false;
    this.#countedSinceMs = performance.now();
    element("welcome").hidden = true;
    this.map.clearTrack();
    this.#setStatus("searching");
  }

  end() {
    element("welcome").hidden = false;
    element("lane-panel").hidden = true;
    element("sensors").textContent = element("figures").textContent = element("lane").textContent = "";
    this.#canvas.width = 0;
    this.#setStatus("stopped");
  }

  /** @param {"camera" | "motion"} sensor */
  count(sensor) {
    ++this.#counts[sensor];
  }

  /** @param {Fix} fix */
  showFix(fix) {
    this.#gps = { text: `GPS ±${fix.accuracy.toFixed(0)} m`, atMs: performance.now() };
    this.map.addFix(fix);
    this.#seekRoads(fix);
  }

  /** @param {Fix} fix */
  #seekRoads({ latitude, longitude }) {
    const EVERY_MS = 10_000;
    // About a kilometre.
    const REACH_DEG = 0.01;
    const ELSEWHERE = "The roads on this phone are of another place. Stop, and get those around you under Roads.";
    if (this.#ways.length === 0 || performance.now() - this.#roadsSoughtMs < EVERY_MS) return;
    this.#roadsSoughtMs = performance.now();
    this.#hasRoadsHere = this.#ways.some((way) => overlaps(way, latitude - REACH_DEG, longitude - REACH_DEG, latitude + REACH_DEG, longitude + REACH_DEG));
    this.notices[this.#hasRoadsHere ? "withdraw" : "add"](ELSEWHERE);
  }

  /** @param {Estimate | null} estimate @param {Float32Array} features @param {Line[]} lines @param {number} turnDeg */
  show(estimate, features, lines, turnDeg) {
    if (this.#rig) this.#drawOverlay(this.#rig, features, lines, turnDeg);
    this.#showRates();
    drawLanes(element("lanes"), element("lane"), estimate, !this.#hasRoadsHere ? "there are no roads of this place" : this.#rig ? "" : "there is no camera");
    if (!estimate) return;
    this.#setStatus(estimate.status);
    const isPlaced = Number.isFinite(estimate.latitude);
    const radius = isPlaced ? `, within ${estimate.radius.toFixed(estimate.radius < 10 ? 1 : 0)} m` : "";
    const silenceS = (performance.now() - this.#gps.atMs) / 1000;
    const why = estimate.status !== "tracking" && silenceS >= STALE_S && silenceS < Infinity ? `; no GPS for ${silenceS.toFixed(0)} s` : "";
    element("figures").textContent = `${(3.6 * estimate.speed).toFixed(0)} km/h${radius}${why}`;
    if (isPlaced) this.map.follow(estimate);
  }

  /** @param {string} status */
  #setStatus(status) {
    const badge = element("status");
    if (badge.className !== status) badge.textContent = badge.className = status;
  }

  #showRates() {
    const nowMs = performance.now();
    const seconds = (nowMs - this.#countedSinceMs) / 1000;
    if (seconds < 2) return;
    const rates = Object.entries(this.#counts).map(([name, count]) => count > 0 ? `${name} ${(count / seconds).toFixed(0)} Hz` : `no ${name}`);
    element("sensors").textContent = [...rates, nowMs - this.#gps.atMs < 1000 * STALE_S ? this.#gps.text : "no GPS"].join(" · ");
    this.#counts = { camera: 0, motion: 0 };
    this.#countedSinceMs = nowMs;
  }

  /** @param {Rig} rig @param {Float32Array} features @param {Line[]} lines @param {number} turnDeg */
  #drawOverlay({ width, height }, features, lines, turnDeg) {
    const canvas = this.#canvas;
    [canvas.width, canvas.height] = turnDeg % 180 === 0 ? [width, height] : [height, width];
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.translate(canvas.width / 2, canvas.height / 2);
    pen.rotate(-turnDeg * Math.PI / 180);
    pen.translate(-width / 2, -height / 2);
    pen.strokeStyle = "#ffd60a";
    for (const { solid, own, points } of lines) {
      pen.lineWidth = own ? 5 : 2;
      pen.setLineDash(solid ? [] : [16, 12]);
      pen.beginPath();
      for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
      pen.stroke();
    }
    for (let i = 0; i < features.length; i += 3) {
      pen.fillStyle = features[i + 2] ? "#2bff88" : "#ff2d4a";
      pen.fillRect(features[i] - 2, features[i + 1] - 2, 5, 5);
    }
  }
}
