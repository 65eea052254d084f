import { element } from "./display.js";
import { downloadRoads, merged, readRoads } from "./roads.js";
import { storeRoads, storedRoads } from "./store.js";

/** @returns {Promise<GeolocationCoordinates>} */
const here = () => new Promise((resolve, reject) => navigator.geolocation.getCurrentPosition(({ coords }) => resolve(coords),
  () => reject(new Error("The location is not known. Allow it in the browser's settings for this site.")), { maximumAge: 60_000, timeout: 30_000 }));

/** The map beside the app's files, if its host has one. */
async function servedRoads() {
  const reply = await fetch("map.osm", { signal: AbortSignal.timeout(20_000) }).catch(() => null);
  return reply?.status === 200 && !reply.headers.get("content-type")?.includes("html") ? readRoads(await reply.blob()) : [];
}

/** Keeps the phone's roads, and calls `onChange` with all of them. @param {(ways: Way[]) => void} onChange */
export async function setUpRoads(onChange) {
  const state = element("roads-state");
  let ways = await storedRoads().catch(() => []);
  const tell = () => {
    state.textContent = `${ways.length} roads are on this phone.`;
    onChange(ways);
  };
  /** @param {() => Promise<Way[] | null>} get Null forgets all. */
  const change = async (get) => {
    state.textContent = "Reading…";
    try {
      const added = await get();
      ways = added ? merged(ways, added) : [];
      if (added?.length !== 0) await storeRoads(ways).finally(tell);
      tell();
    } catch (error) {
      state.textContent = /** @type {Error} */ (error).message;
    }
  };
  /** @type {HTMLInputElement} */
  const chooser = element("roads-file");
  chooser.onchange = () => change(async () => chooser.files?.[0] ? readRoads(chooser.files[0]) : []);
  element("roads-download").onclick = () => change(async () => downloadRoads(await here()));
  element("roads-forget").onclick = () => confirm("Forget all roads on this phone?") && change(async () => null);
  element("roads").onclick = () => /** @type {HTMLDialogElement} */ (element("roads-dialog")).showModal();
  tell();
  await change(servedRoads);
}
