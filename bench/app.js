// Plays a simulated city drive into the phone app, and prints its pace and its errors as JSON: app.js SEED [SCREENSHOT]
import { join } from "node:path";
import { phone, play, rowsOf, saved, serve, simulated } from "../web/tests/phone.js";
import { rmse, unzipped } from "../web/tests/score.js";
import { scratch } from "../web/tests/support.js";

const SECONDS = 60;
const cleanups = [];
const owner = { after: (cleanup) => cleanups.unshift(cleanup) };

try {
  const folder = scratch(owner);
  const drive = simulated(folder, SECONDS + 2, process.argv[2]);
  const server = await serve(owner, "--map", join(drive, "map.osm"));
  const { page, devtools } = await phone(owner, drive, ["camera", "geolocation", "accelerometer", "gyroscope"]);
  await page.goto(server.url);
  await page.locator("#roads-state").filter({ hasText: /^[1-9]/ }).waitFor({ state: "attached" });
  await page.click("#start");
  await page.waitForFunction(() => window.firstFrameMs);
  const offsetNs = await play(devtools, drive, "gnss-city.csv", await page.evaluate(() => window.firstFrameMs), SECONDS);
  if (process.argv[3]) await page.screenshot({ path: process.argv[3] });
  await page.click("#stop");
  const recording = unzipped(await saved(page, "Recording", folder));
  const live = join(recording, "live.csv");
  const times = rowsOf(live).map(([time]) => Number(time) / 1e9);
  console.log(JSON.stringify({
    frames_per_s: (times.length - 1) / (times.at(-1) - times[0]),
    gnss_m: rmse(drive, join(recording, "gnss0/data.csv"), offsetNs),
    live_m: rmse(drive, live, offsetNs),
  }));
} finally {
  for (const cleanup of cleanups) await cleanup();
}
