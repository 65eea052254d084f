import load from "./core.js";

const STATUSES = ["searching", "tracking", "coasting"];
const LANE_CHANGES = ["", "left", "right"];
const NO_THREADS = 1;
const ERROR = -2;
const MOST_FEATURES = 1000;
const MOST_LINES = 4;
// The sizes of wayfix_estimate and wayfix_details in fields of eight bytes, and of wayfix_line in fields of four.
const ESTIMATE_FIELDS = 14;
const DETAIL_FIELDS = 26;
const LINE_FIELDS = 35;
const SOLID = 1;

const nanoseconds = (/** @type {number} */ timeUs) => BigInt(timeUs) * 1000n;

/** wayfix.h, for JavaScript. */
export class Localizer {
  #core;
  #handle;
  #scratch = { at: 0, size: 0 };

  /** @param {Rig | null} rig @param {Way[]} ways */
  static async start(rig, ways) {
    const localizer = new Localizer(await load());
    if (rig) localizer.#call("add_camera", rig.width, rig.height, rig.focal, rig.focal, (rig.width - 1) / 2, (rig.height - 1) / 2, 0);
    for (const { id, tags, nodes, degrees } of ways) {
      const [ids, places, text] = localizer.#put(BigInt64Array.from(nodes, BigInt), Float64Array.from(degrees), new TextEncoder().encode(`${tags}\0`));
      localizer.#call("add_way", BigInt(id), text, nodes.length, ids, places);
    }
    localizer.#call("start", NO_THREADS);
    return localizer;
  }

  /** @param {Awaited<ReturnType<load>>} core */
  constructor(core) {
    this.#core = core;
    this.#handle = core._wayfix_new();
  }

  /** @param {ImuReading} reading */
  pushImu({ timeUs, gyro, accel }) {
    this.#call("push_imu", nanoseconds(timeUs), ...this.#put(Float64Array.from(gyro), Float64Array.from(accel)));
  }

  /** @param {Fix} fix */
  pushFix(fix) {
    this.#call("push_gnss", nanoseconds(fix.timeUs), fix.latitude, fix.longitude, fix.altitude, fix.accuracy, fix.speed, fix.bearing);
  }

  /** @param {number} timeUs @param {Uint8Array} grey @param {number} width */
  pushFrame(timeUs, grey, width) {
    this.#call("push_frame", nanoseconds(timeUs), ...this.#put(grey), 0, width);
  }

  /** @param {number} timeUs */
  advanceTo(timeUs) {
    this.#call("advance_to", nanoseconds(timeUs));
  }

  /** @param {"poll" | "latest"} which @returns {Estimate | null} */
  estimate(which) {
    const fields = ESTIMATE_FIELDS + DETAIL_FIELDS;
    const at = this.#room(8 * fields);
    if (this.#call(`${which}_details`, at, at + 8 * ESTIMATE_FIELDS) !== 1) return null;
    const reals = new Float64Array(this.#core.HEAPU8.buffer, at, fields);
    const integers = new BigInt64Array(reals.buffer, at, fields);
    const [heading, sigmaAlong, sigmaAcross, laneProbability] = reals.subarray(ESTIMATE_FIELDS + 4);
    const [lane, lanes] = [8, 9].map((field) => Number(integers[ESTIMATE_FIELDS + field]));
    const laneChange = which === "poll" ? LANE_CHANGES[this.#call("lane_change")] : "";
    return {
      timeUs: Number(integers[0] / 1000n), latitude: reals[1], longitude: reals[2], altitude: reals[3], attitude: [...reals.subarray(4, 8)],
      speed: Math.hypot(...reals.subarray(8, 11)), radius: reals[11], wayId: Number(integers[12]), status: STATUSES[Number(integers[13])],
      heading, sigmaAlong, sigmaAcross, lane, lanes, laneProbability, laneChange,
    };
  }

  features() {
    const at = this.#room(12 * MOST_FEATURES);
    const count = this.#call("features", at, MOST_FEATURES);
    return new Float32Array(this.#core.HEAPU8.buffer, at, 3 * count).slice();
  }

  /** @returns {Line[]} */
  lines() {
    const at = this.#room(4 * LINE_FIELDS * MOST_LINES);
    return Array.from({ length: this.#call("lines", at, MOST_LINES) }, (_, i) => {
      const fields = new Int32Array(this.#core.HEAPU8.buffer, at + 4 * LINE_FIELDS * i, LINE_FIELDS);
      return { solid: fields[0] === SOLID, own: fields[1] === 1, points: new Float32Array(fields.buffer, fields.byteOffset + 12, 2 * fields[2]).slice() };
    });
  }

  finish() {
    this.#call("finish");
  }

  /** @param {string} name @param {(number | bigint)[]} values */
  #call(name, ...values) {
    const result = this.#core[`_wayfix_${name}`](this.#handle, ...values);
    if (result !== ERROR) return result;
    const text = this.#core.HEAPU8.subarray(this.#core._wayfix_error());
    throw new Error(new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
  }

  /** It lasts until the next call. @param {number} size */
  #room(size) {
    if (size > this.#scratch.size) {
      this.#core._free(this.#scratch.at);
      this.#scratch = { at: this.#core._malloc(size), size };
    }
    return this.#scratch.at;
  }

  /** Copies arrays into the core's memory, end to end, and gives their addresses. @param {ArrayBufferView[]} arrays */
  #put(...arrays) {
    let at = this.#room(arrays.reduce((sum, array) => sum + array.byteLength, 0));
    return arrays.map(({ buffer, byteOffset, byteLength }) => {
      this.#core.HEAPU8.set(new Uint8Array(buffer, byteOffset, byteLength), at);
      return (at += byteLength) - byteLength;
    });
  }
}
