import { Display, element } from "./display.js";
import { startDrive } from "./drive.js";
import { setUpRoads } from "./roads-dialog.js";
import { openSaveDialog } from "./save-dialog.js";
import { runningDrives, storedDrives } from "./store.js";

const display = new Display();
/** @type {Way[]} */
let roads = [];

async function drive() {
  display.notices.clear();
  for (const id of ["start", "save", "roads"]) element(id).disabled = true;
  if (roads.length === 0) display.notices.add("There are no roads on this phone. Without them the lane is not known, and the position is less sure: see Roads.");
  const { stop, ended } = await startDrive(roads, display);
  navigator.storage?.persist?.();
  Object.assign(element("stop"), { disabled: false, onclick: stop });
  await ended;
  display.end();
  for (const id of ["start", "stop", "save", "roads"]) element(id).disabled = id === "stop";
}

const noStorage = () => display.notices.add("This browser keeps nothing, as in a private window. Drives cannot be saved.");

element("start").onclick = drive;
element("save").onclick = () => openSaveDialog().catch(noStorage);
if (!isSecureContext) display.notices.add("The browser gives no sensors to a page without TLS. Open it by https: see wayfix serve --tls.");
navigator.serviceWorker?.register("offline.js").catch(() => display.notices.add("The app cannot be kept for a start offline: the phone does not trust this server's certificate."));
Promise.all([storedDrives(), runningDrives()]).then(([drives, running]) => {
  const last = drives.at(-1);
  if (running.size > 0) display.notices.add("A drive is being recorded in another tab.");
  else if (last?.ended === false) display.notices.add("The last drive was cut short. What was recorded is under Save.");
}, noStorage);
setUpRoads((ways) => display.setRoads(roads = ways));
