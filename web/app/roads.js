// OpenStreetMap's roads: read from XML, downloaded, and written again.

const HIGHWAYS = "^((motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|residential|living_street|road|busway|service|track)$";
const TAGS = ["highway", "area", "oneway", "junction", "tunnel", "bridge", "layer", "width", "driving_side", "name", "ref",
  "access", "vehicle", "motor_vehicle", "motorcar", "lanes:both_ways",
  ...["lanes", "turn:lanes", "placement"].flatMap((key) => [key, `${key}:forward`, `${key}:backward`])];
const LARGEST_BYTES = 100e6;
const CUT_IT = "Cut out a smaller area, or give the file to wayfix serve --map.";

/** @param {Blob} file */
async function textOf(file) {
  const head = new Uint8Array(await file.slice(0, 32).arrayBuffer());
  if (/OSMHeader|^BZh/.test(String.fromCharCode(...head))) throw new Error("This is no XML file. Convert it to .osm, or give it to wayfix serve --map.");
  const bytes = head[0] === 0x1f && head[1] === 0x8b ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  const encoding = head[0] === 0xff ? "utf-16le" : head[0] === 0xfe ? "utf-16be" : "utf-8";
  const reader = bytes.pipeThrough(new TextDecoderStream(encoding)).getReader();
  let text = "";
  const next = () => reader.read().catch(() => { throw new Error("The file is damaged or cut short. Download it again."); });
  for (let part = await next(); !part.done; part = await next()) {
    text += part.value;
    if (text.length > LARGEST_BYTES) throw new Error(`The map is over ${LARGEST_BYTES / 1e6} MB. ${CUT_IT}`);
  }
  return text;
}

/**
 * The roads for cars. A way whose nodes were clipped away is given in the pieces that are left.
 * @param {Blob} file @returns {Promise<Way[]>}
 */
export async function readRoads(file) {
  const root = new DOMParser().parseFromString(await textOf(file), "application/xml").documentElement;
  if (root.tagName !== "osm" || root.querySelector("parsererror")) throw new Error("This is not a whole OpenStreetMap file. Download it again.");
  const remark = root.querySelector("remark")?.textContent;
  if (remark?.includes("error")) throw new Error(`The server gave up (${remark.trim()}). Try again later.`);
  const all = (/** @type {string} */ name) => root.querySelectorAll(`${name}:not([action=delete]):not([visible=false])`);
  const number = (/** @type {Element} */ item, /** @type {string} */ name) => parseFloat(item.getAttribute(name) ?? "");
  const places = new Map([...all("node")].map((node) => [number(node, "id"), [number(node, "lat"), number(node, "lon")]]));
  const drivable = new RegExp(HIGHWAYS);
  const roads = [...all("way")].flatMap((way) => {
    const tags = new Map([...way.getElementsByTagName("tag")].map((tag) => [tag.getAttribute("k"), tag.getAttribute("v") ?? ""]));
    if (!drivable.test(tags.get("highway") ?? "") || !Number.isSafeInteger(number(way, "id"))) return [];
    const lines = TAGS.filter((key) => tags.has(key)).map((key) => `${key}=${tags.get(key)?.replace(/\s/g, " ")}`).join("\n");
    /** @type {() => Way} */
    const piece = () => ({ id: number(way, "id"), tags: lines, nodes: [], degrees: [] });
    const pieces = [piece()];
    for (const node of way.getElementsByTagName("nd")) {
      const id = number(node, "ref");
      const [latitude, longitude] = places.get(id) ?? [NaN, NaN];
      if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 && Number.isSafeInteger(id)) {
        pieces[0].nodes.push(id);
        pieces[0].degrees.push(latitude, longitude);
      } else {
        pieces.unshift(piece());
      }
    }
    return pieces.filter(({ nodes }) => nodes.length > 1);
  });
  if (roads.length > 0) return roads;
  throw new Error(all("way").length > 0 && places.size === 0 ? "This map has ways without their nodes. Export it again with them."
    : "This map has no roads for cars, so nothing was added. Take one of the area that you drive in.");
}

/** The public servers ask for this pause after a 429. */
const TOO_MANY_MS = 30_000;
let refusedMs = -Infinity;

/** The box is on a grid of 0.01°, so the server does not learn the exact place. @param {GeolocationCoordinates} here @param {AbortSignal} signal */
export async function downloadRoads({ latitude, longitude }, signal) {
  const REACH_DEG = 0.03;
  if (Date.now() - refusedMs < TOO_MANY_MS) throw new Error("The server has asked for a pause. Try again in half a minute.");
  const east = Math.min(REACH_DEG / Math.cos(latitude * Math.PI / 180), 0.2);
  const box = [Math.max(latitude - REACH_DEG, -90), Math.max(longitude - east, -180), Math.min(latitude + REACH_DEG, 90), Math.min(longitude + east, 180)];
  const data = `[out:xml][timeout:60];way[highway~"${HIGHWAYS}"](${box.map((edge) => edge.toFixed(2))});(._;>;);out;`;
  const failed = () => { throw new Error("The server cannot be reached, or has broken off. Check the connection."); };
  const reply = await fetch("https://overpass-api.de/api/interpreter", { method: "POST", body: new URLSearchParams({ data }), signal }).catch(failed);
  if (reply.status === 429) refusedMs = Date.now();
  if (!reply.ok) throw new Error(`The server is busy or refuses (${reply.status}). Try again in a minute.`);
  return readRoads(await reply.blob().catch(failed));
}

/** New ways take the place of old ones with their id. @param {Way[]} old @param {Way[]} added */
export function merged(old, added) {
  const ids = new Set(added.map((way) => way.id));
  return [...old.filter((way) => !ids.has(way.id)), ...added];
}

/** Whether the box around a way meets this one. @param {Way} way @param {number[]} box South, west, north, east. */
export function overlaps({ degrees }, ...box) {
  return [0, 1].every((axis) => degrees.some((value, i) => i % 2 === axis && value >= box[axis]) &&
    degrees.some((value, i) => i % 2 === axis && value <= box[axis + 2]));
}

/** @param {Way[]} ways */
export function roadsXml(ways) {
  const escaped = (/** @type {string} */ text) => text.replace(/[<>&"]/g, (c) => `&#${c.charCodeAt(0)};`);
  const nodes = new Map(ways.flatMap(({ nodes, degrees }) => nodes.map((id, i) => [id, `<node id="${id}" lat="${degrees[2 * i].toFixed(7)}" lon="${degrees[2 * i + 1].toFixed(7)}"/>\n`])));
  const lines = ways.map((way) => `<way id="${way.id}">${way.nodes.map((id) => `<nd ref="${id}"/>`).join("")}${
    escaped(way.tags).replace(/^([\w:]+)=(.*)$/gm, '<tag k="$1" v="$2"/>')}</way>\n`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6" generator="wayfix">\n${[...nodes.values(), ...lines].join("")}</osm>\n`;
}
