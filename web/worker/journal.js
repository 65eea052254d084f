import { FORMAT, storeChunk } from "./store.js";
import { crc32 } from "./zip.js";

const EVERY_MS = 1000;
/** Ten pictures a second are enough for wayfix run, and fill the phone a third as fast. */
const PICTURE_EVERY_US = 90_000;
/** Pictures stop while there is still room for a day of everything else. */
const RESERVE_BYTES = 500e6;

/** Stores a drive as it goes, so that a crash loses about a second. */
export class Journal {
  /** @type {ImuReading[]} */ imu = [];
  /** @type {Fix[]} */ fixes = [];
  /** @type {Estimate[]} */ live = [];
  /** @type {Promise<{timeUs: number, bytes: Uint8Array<ArrayBuffer>}>[]} */ #pictures = [];
  #drive;
  #notify;
  #timer;
  #number = 0;
  #pictureUs = 0;
  #hasRoom = true;
  #stored = Promise.resolve();

  /** @param {number} id @param {Rig | null} rig @param {(text: string) => void} notify */
  constructor(id, rig, notify) {
    this.#drive = { id, format: FORMAT, rig, seconds: 0, bytes: 0, ended: false };
    this.#notify = notify;
    this.#timer = setInterval(() => this.#flush(), EVERY_MS);
  }

  /** @param {number} timeUs @param {() => Promise<Blob>} encode */
  offerPicture(timeUs, encode) {
    if (!this.#hasRoom || timeUs - this.#pictureUs < PICTURE_EVERY_US) return;
    this.#pictureUs = timeUs;
    this.#pictures.push(encode().then(async (jpeg) => ({ timeUs, bytes: new Uint8Array(await jpeg.arrayBuffer()) })));
  }

  close(ended = true) {
    clearInterval(this.#timer);
    this.#drive.ended = ended;
    return this.#flush();
  }

  #flush() {
    const samples = { imu: this.imu.splice(0), fixes: this.fixes.splice(0), live: this.live.splice(0) };
    const pictures = Promise.all(this.#pictures.splice(0));
    return this.#stored = this.#stored.then(async () => this.#store(samples, await pictures)).catch((error) => {
      this.#hasRoom = false;
      this.#notify(`Some of the drive could not be stored (${error?.name}). Pictures are left out from here on. Delete old drives under Save.`);
    });
  }

  /** @param {Pick<Chunk, "imu" | "fixes" | "live">} samples @param {{timeUs: number, bytes: Uint8Array<ArrayBuffer>}[]} pictures */
  async #store(samples, pictures) {
    const drive = this.#drive;
    // A drive begins with its first sample.
    if (this.#number === 0 && pictures.length + samples.imu.length + samples.fixes.length === 0) {
      if (drive.ended) this.#notify("No sensor gave anything, so no drive was stored.");
      return;
    }
    const frames = pictures.map(({ timeUs, bytes }) => ({ timeUs, size: bytes.length, crc: crc32(bytes) }));
    const chunk = { drive: drive.id, number: this.#number++, ...samples, frames, pictures: new Blob(pictures.map(({ bytes }) => bytes)) };
    drive.bytes += chunk.pictures.size;
    drive.seconds = Math.max(drive.seconds, ...Object.values(samples).map((rows) => ((rows.at(-1)?.timeUs ?? 0) - drive.id) / 1e6));
    await storeChunk(drive, chunk);
    if (chunk.number % 30 !== 0 || !this.#hasRoom) return;
    const { quota = Infinity, usage = 0 } = await navigator.storage?.estimate?.() ?? {};
    this.#hasRoom = quota - usage > Math.min(RESERVE_BYTES, quota / 4);
    if (!this.#hasRoom) this.#notify("The phone is nearly full, so pictures are no longer recorded. Delete old drives under Save.");
  }
}
