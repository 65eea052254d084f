import { Display, element } from "./display.js";
import { startDrive } from "./drive.js";
import { setUpRoads } from "./roads-dialog.js";
import { openSaveDialog } from "./save-dialog.js";
import { storedDrives } from "./store.js";

const display = new Display();
/** @type {Way[]} */
let roads = [];

async function drive() {
  element("notices").replaceChildren();
  for (const id of ["start", "save", "roads"]) element(id).disabled = true;
  if (roads.length === 0) display.notify("There are no roads on this phone. With them the position is about twice as good: see Roads.");
  const { stop, ended } = await startDrive(roads, display);
  navigator.storage?.persist?.();
  Object.assign(element("stop"), { disabled: false, onclick: stop });
  await ended;
  display.end();
  for (const id of ["start", "stop", "save", "roads"]) element(id).disabled = id === "stop";
}

const noStorage = () => display.notify("This browser keeps nothing, as in a private window. Drives cannot be saved.");

element("start").onclick = drive;
element("save").onclick = () => openSaveDialog().catch(noStorage);
if (!isSecureContext) display.notify("The browser gives no sensors to a page without TLS. Open it by https: see wayfix serve --tls.");
navigator.serviceWorker?.register("offline.js").catch(() => display.notify("The app cannot be kept for a start offline: the phone does not trust this server's certificate."));
storedDrives().then((drives) => {
  if (drives.at(-1)?.ended === false) display.notify("The last drive was cut short. What was recorded is under Save.");
}, noStorage);
setUpRoads((ways) => display.map.setRoads(roads = ways));
