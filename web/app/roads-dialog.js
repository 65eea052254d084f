import { element } from "./display.js";
import { downloadRoads, merged, readRoads } from "./roads.js";
import { storeRoads, storedRoads } from "./store.js";

/** @returns {Promise<GeolocationCoordinates>} */
const here = () => new Promise((resolve, reject) => navigator.geolocation.getCurrentPosition(({ coords }) => resolve(coords),
  () => reject(new Error("The location is not known. Allow it in the browser's settings for this site.")), { maximumAge: 60_000, timeout: 30_000 }));

/** The map beside the app's files, if its host has one. */
async function servedRoads() {
  const reply = await fetch("map.osm", { signal: AbortSignal.timeout(20_000) }).catch(() => null);
  return reply?.status === 200 && !reply.headers.get("content-type")?.includes("html") ? reply.blob().then(readRoads, () => []) : [];
}

/** Keeps the phone's roads, and calls `onChange` with all of them. @param {(ways: Way[]) => void} onChange */
export async function setUpRoads(onChange) {
  // The server is asked to give up after a minute.
  const PATIENCE_MS = 90_000;
  const state = element("roads-state");
  let ways = await storedRoads().catch(() => []);
  /** All that is being fetched or read. "Forget all" cancels it, or it would bring roads back. @type {Set<AbortController>} */
  const underWay = new Set();
  const tell = () => {
    state.textContent = `${ways.length} ${ways.length === 1 ? "road is" : "roads are"} on this phone.`;
    onChange(ways);
  };
  /** @param {Way[]} all */
  const keep = (all) => storeRoads(ways = all).then(tell, () => {
    tell();
    state.append(" They cannot be stored, so they are gone when this page is closed.");
  });
  /** @param {string} doing @param {(signal: AbortSignal) => Promise<Way[]>} get */
  const add = async (doing, get, job = new AbortController()) => {
    state.textContent = doing;
    underWay.add(job);
    try {
      const cancelled = new Promise((_, reject) => { job.signal.onabort = () => reject(job.signal.reason); });
      const added = await Promise.race([get(job.signal), cancelled]);
      await (added.length > 0 ? keep(merged(ways, added)) : tell());
    } catch (error) {
      state.textContent = /** @type {Error} */ (error).message;
    }
    underWay.delete(job);
  };
  /** @type {HTMLInputElement} */
  const chooser = element("roads-file");
  chooser.onchange = () => {
    const file = chooser.files?.[0];
    // Else the same file, chosen again, would be no change.
    chooser.value = "";
    if (file) add("Reading…", () => readRoads(file));
  };
  const [download, cancel] = [element("roads-download"), element("roads-cancel")];
  download.onclick = async () => {
    const job = new AbortController();
    const timer = setTimeout(() => job.abort(new Error("The server has not answered in time. Try again later.")), PATIENCE_MS);
    cancel.onclick = () => job.abort(new Error("The download was cancelled."));
    [download.disabled, cancel.hidden] = [true, false];
    await add("Downloading…", async (signal) => downloadRoads(await here(), signal), job);
    [download.disabled, cancel.hidden] = [false, true];
    clearTimeout(timer);
  };
  element("roads-forget").onclick = () => {
    if (!confirm("Forget all roads on this phone?")) return;
    for (const job of underWay) job.abort(new Error("Forgetting…"));
    keep([]);
  };
  element("roads").onclick = () => /** @type {HTMLDialogElement} */ (element("roads-dialog")).showModal();
  tell();
  await add("Reading…", servedRoads);
}
