// Matches tracks with Valhalla, in one process with its tiles built beforehand, and prints JSON: the seconds of CPU
// that matching took, and for each track its edges and the edge of each fix.
//     node valhalla.js PACKAGE CONFIG TRACK.json...        (lists of {lat, lon, time})
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const [, , folder, config, ...files] = process.argv;
const actor = await createRequire(import.meta.url)(folder).Actor.fromConfigFile(config);
const filters = { attributes: ["edge.way_id", "edge.length", "matched.point", "matched.edge_index"], action: "include" };
const shapes = files.map((file) => JSON.parse(readFileSync(file, "utf8")));
const before = process.cpuUsage();
const results = [];
for (const shape of shapes) {
  // It refuses a track that it cannot match at all.
  results.push(await actor.traceAttributes({ costing: "auto", shape_match: "map_snap", shape, filters }).catch(() => ({})));
}
const { user, system } = process.cpuUsage(before);
const tracks = results.map((result) => ({ edges: result.edges ?? [], points: result.matched_points ?? [] }));
console.log(JSON.stringify({ cpu_s: (user + system) / 1e6, tracks }));
