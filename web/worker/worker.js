// Runs the core and the journal, away from the screen's thread.
import { Journal } from "./journal.js";
import { Localizer } from "./localizer.js";
import { Pictures } from "./pictures.js";

const SHOW_EVERY_MS = 90;
/** A sensor that has given a sample within this time moves the core's clock on by itself. */
const FLOWING_US = 500_000;

const send = (/** @type {FromWorker} */ message) => postMessage(message);

/** @param {number} id @param {Rig | null} rig @param {Way[]} ways */
async function start(id, rig, ways) {
  const localizer = await Localizer.start(rig, ways);
  const journal = new Journal(id, rig, (text) => send({ kind: "notice", text }));
  const pictures = rig && new Pictures(rig);
  let shownMs = 0;
  let flowingUs = 0;

  /** @param {ToWorker} message */
  const take = (message) => {
    if (message.kind === "imu") {
      flowingUs = message.reading.timeUs;
      journal.imu.push(message.reading);
      localizer.pushImu(message.reading);
    } else if (message.kind === "fix") {
      journal.fixes.push(message.fix);
      localizer.pushFix(message.fix);
    } else if (message.kind === "frame" && pictures) {
      flowingUs = message.frame.timeUs;
      const grey = pictures.take(message.frame);
      journal.offerPicture(message.frame.timeUs, () => pictures.jpeg());
      localizer.pushFrame(message.frame.timeUs, grey, rig.width);
      send({ kind: "frame-done" });
    } else if (message.kind === "tick" && message.timeUs - flowingUs > FLOWING_US) {
      localizer.advanceTo(message.timeUs);
    } else if (message.kind === "stop") {
      localizer.finish();
    }
    for (let row; (row = localizer.estimate("poll"));) journal.live.push(row);
    if (performance.now() - shownMs < SHOW_EVERY_MS) return;
    shownMs = performance.now();
    send({ kind: "state", estimate: localizer.estimate("latest"), features: localizer.features(), lines: localizer.lines() });
  };

  return async (/** @type {ToWorker} */ message) => {
    try {
      take(message);
    } catch (error) {
      await journal.close(false);
      throw error;
    }
    if (message.kind === "stop") journal.close().then(() => send({ kind: "stopped" }));
  };
}

/** @type {ReturnType<start>} */
let drive;

onmessage = async (/** @type {MessageEvent<ToWorker>} */ { data }) => {
  try {
    if (data.kind !== "start") return await (await drive)(data);
    await (drive = start(data.id, data.rig, data.ways));
    send({ kind: "started" });
  } catch (error) {
    send({ kind: "failed", text: error instanceof Error ? error.message : "the core has failed" });
  }
};
