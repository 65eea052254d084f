import load from "./core.js";

const STATUSES = ["searching", "tracking", "coasting"];
const NO_THREADS = 1;
const ERROR = -2;
const MOST_FEATURES = 1000;
const ESTIMATE_FIELDS = 14;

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
    if (rig?.imuToCamera) localizer.#call("set_cam0_from_imu", ...localizer.#put(Float64Array.from(rig.imuToCamera)));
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

  /** @param {"poll" | "latest"} which @returns {Estimate | null} */
  estimate(which) {
    const at = this.#room(8 * ESTIMATE_FIELDS);
    if (this.#call(which, at) !== 1) return null;
    const reals = new Float64Array(this.#core.HEAPU8.buffer, at, ESTIMATE_FIELDS);
    const integers = new BigInt64Array(reals.buffer, at, ESTIMATE_FIELDS);
    return {
      timeUs: Number(integers[0] / 1000n), latitude: reals[1], longitude: reals[2], altitude: reals[3], attitude: [...reals.subarray(4, 8)],
      speed: Math.hypot(...reals.subarray(8, 11)), radius: reals[11], wayId: Number(integers[12]), status: STATUSES[Number(integers[13])],
    };
  }

  features() {
    const at = this.#room(12 * MOST_FEATURES);
    const count = this.#call("features", at, MOST_FEATURES);
    return new Float32Array(this.#core.HEAPU8.buffer, at, 3 * count).slice();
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
