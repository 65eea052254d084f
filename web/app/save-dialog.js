import { element } from "./display.js";
import { recordingZip, trackGpx } from "./export.js";
import { deleteDrive, storedChunks, storedDrives, storedRoads } from "./store.js";

/** @param {string} name @param {Blob} content */
function download(name, content) {
  Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(content) }).click();
}

/** @param {Drive} drive */
function itemOf(drive) {
  const start = new Date(drive.id / 1000);
  const name = `wayfix-${start.toISOString().slice(0, 19).replace(/[T:]/g, "-")}`;
  const item = document.createElement("li");
  const label = item.appendChild(document.createElement("div"));
  label.textContent = `${start.toLocaleString()}: ${drive.seconds.toFixed(0)} s, ${(drive.bytes / 1e6).toFixed(0)} MB${drive.ended ? "" : ", cut short"}`;
  const actions = {
    Track: async () => download(`${name}.gpx`, new Blob([trackGpx(await storedChunks(drive.id))], { type: "application/gpx+xml" })),
    Recording: async () => download(`${name}.zip`, recordingZip(drive, await storedChunks(drive.id), await storedRoads())),
    Delete: async () => confirm("Delete this drive from the phone?") && deleteDrive(drive.id).then(() => item.remove()),
  };
  for (const [textContent, act] of Object.entries(actions)) {
    const onclick = () => act().catch((error) => { label.textContent = `That failed: ${error.message}`; });
    item.append(Object.assign(document.createElement("button"), { textContent, onclick }));
  }
  return item;
}

export async function openSaveDialog() {
  const items = (await storedDrives()).reverse().map(itemOf);
  element("drives").replaceChildren(...items.length > 0 ? items : ["There are none yet."]);
  /** @type {HTMLDialogElement} */ (element("save-dialog")).showModal();
}
