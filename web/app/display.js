import { RoadMap } from "./road-map.js";

/** @template {HTMLElement} [T=HTMLButtonElement] @param {string} id @returns {T} */
export const element = (id) => /** @type {T} */ (document.getElementById(id));

/** A lane that is less likely than not is no help to a driver. @param {Estimate} estimate */
const laneText = ({ lane, lanes, laneProbability = 0 }) =>
  laneProbability >= 0.5 ? `lane ${lane} of ${lanes} (${(100 * laneProbability).toFixed(0)}%)` : "";

/** The screen of a drive: the camera with its features and lines, the map, the status. */
export class Display {
  /** @type {HTMLVideoElement} */ video = element("camera");
  map = new RoadMap(element("map"));
  /** @type {HTMLCanvasElement} */ #canvas = element("features");
  /** @type {Rig | null} */ #rig = null;
  #counts = { camera: 0, motion: 0 };
  #countedSinceMs = 0;
  #gps = { text: "", atMs: -Infinity };

  /** @param {string} text */
  notify(text) {
    const list = element("notices");
    if (![...list.children].some((item) => item.textContent === text)) list.appendChild(document.createElement("li")).textContent = text;
  }

  /** @param {Rig | null} rig */
  begin(rig) {
    this.#rig = rig;
    this.#countedSinceMs = performance.now();
    element("welcome").hidden = true;
    this.map.clearTrack();
    this.#setStatus("searching");
  }

  end() {
    element("welcome").hidden = false;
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
  }

  /** @param {Estimate | null} estimate @param {Float32Array} features @param {Line[]} lines @param {number} turnDeg */
  show(estimate, features, lines, turnDeg) {
    if (this.#rig) this.#drawOverlay(this.#rig, features, lines, turnDeg);
    this.#showRates();
    if (!estimate) return;
    this.#setStatus(estimate.status);
    const isPlaced = Number.isFinite(estimate.latitude);
    element("figures").textContent = `${(3.6 * estimate.speed).toFixed(0)} km/h${isPlaced ? `, within ${estimate.radius.toFixed(1)} m` : ""}`;
    element("lane").textContent = laneText(estimate);
    if (isPlaced) this.map.follow(estimate);
  }

  /** @param {string} status */
  #setStatus(status) {
    const badge = element("status");
    if (badge.className !== status) badge.textContent = badge.className = status;
  }

  #showRates() {
    const STALE_MS = 4000;
    const nowMs = performance.now();
    const seconds = (nowMs - this.#countedSinceMs) / 1000;
    if (seconds < 2) return;
    const rates = Object.entries(this.#counts).map(([name, count]) => count > 0 ? `${name} ${(count / seconds).toFixed(0)} Hz` : `no ${name}`);
    element("sensors").textContent = [...rates, nowMs - this.#gps.atMs < STALE_MS ? this.#gps.text : "no GPS"].join(" · ");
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
