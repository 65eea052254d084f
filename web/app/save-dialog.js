import { element } from "./display.js";
import { recordingZip, trackGpx } from "./export.js";
import { deleteDrive, runningDrives, storedChunks, storedDrives, storedRoads } from "./store.js";

/** @param {string} name @param {Blob} content */
function download(name, content) {
  Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(content) }).click();
}

/** @param {Drive} drive @param {string} name */
async function saveTrack(drive, name) {
  const gpx = trackGpx(await storedChunks(drive.id));
  if (!gpx.includes("<trkpt")) throw new Error("this drive has no position, since the phone gave no location");
  download(name, new Blob([gpx], { type: "application/gpx+xml" }));
}

/** @param {Drive} drive @param {boolean} isRunning */
function itemOf(drive, isRunning) {
  const start = new Date(drive.id / 1000);
  const name = `wayfix-${start.toISOString().slice(0, 19).replace(/[T:]/g, "-")}`;
  const item = document.createElement("li");
  const label = item.appendChild(document.createElement("div"));
  label.textContent = `${start.toLocaleString()}: ${drive.seconds.toFixed(0)} s, ${(drive.bytes / 1e6).toFixed(0)} MB${drive.ended ? "" : isRunning ? ", being recorded in another tab" : ", cut short"}`;
  const failure = Object.assign(item.appendChild(document.createElement("div")), { role: "alert" });
  const actions = {
    "Track (GPX)": () => saveTrack(drive, `${name}.gpx`),
    "Recording (ZIP)": async () => download(`${name}.zip`, recordingZip(drive, await storedChunks(drive.id), await storedRoads())),
    Delete: async () => confirm("Delete this drive from the phone?") && deleteDrive(drive.id).then(() => item.remove()),
  };
  for (const [textContent, act] of Object.entries(actions)) {
    const onclick = () => act().catch((error) => { failure.textContent = `That failed: ${error.message}.`; });
    item.append(Object.assign(document.createElement("button"), { textContent, onclick, disabled: isRunning && textContent === "Delete" }));
  }
  return item;
}

export async function openSaveDialog() {
  const running = await runningDrives();
  const items = (await storedDrives()).reverse().map((drive) => itemOf(drive, running.has(drive.id)));
  element("drives").replaceChildren(...items.length > 0 ? items : ["There are none yet."]);
  /** @type {HTMLDialogElement} */ (element("save-dialog")).showModal();
}
