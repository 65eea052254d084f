import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { wayfix } from "./support.js";

export function unzipped(file) {
  execFileSync("/usr/bin/python3", ["-m", "zipfile", "-e", file, `${file}.files`]);
  return `${file}.files`;
}

/** The RMSE of a table whose clock is `offsetNs` behind the simulated drive's. */
export function rmse(drive, file, offsetNs, afterS = 0) {
  writeFileSync(`${file}.shifted.csv`, readFileSync(file, "utf8").replace(/^\d+/gm, (time) => BigInt(time) + offsetNs));
  return JSON.parse(wayfix("eval", join(drive, "truth.csv"), `${file}.shifted.csv`, "--after", `${afterS}`)).unaligned.rmse_m;
}
