// A simulated drive, played into Chromium through its fake camera and its sensor and geolocation overrides.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { PHONE, PROGRAM, browser, wayfix } from "./support.js";

const SENSORS = ["accelerometer", "linear-acceleration", "gyroscope"];
const MOTION_MS = 1000 / 60;

export const ALL = ["camera", "geolocation", "accelerometer", "gyroscope"];
export const says = (page, selector, words) => page.locator(selector).filter({ hasText: words }).first().waitFor({ state: "attached" });
export const rowsOf = (file) => readFileSync(file, "utf8").trim().split("\n").slice(1).map((line) => line.split(","));

/** Starts wayfix serve, and gives its address and its process. */
export async function serve(test, ...words) {
  const server = spawn(PROGRAM, ["serve", "--port", "0", ...words], { stdio: ["ignore", "ignore", "pipe"] });
  test.after(() => server.kill());
  let said = "";
  for await (const part of server.stderr.iterator({ destroyOnReturn: false })) {
    const url = /https?:\S+\/\n/.exec(said += part)?.[0].trim();
    if (url) return { url, stop: () => server.kill() && once(server, "exit") };
  }
  throw new Error(said);
}

export function simulated(folder, seconds, seed, rig = "phone") {
  const drive = join(folder, `${rig}-${seed}`);
  wayfix("simulate", "-o", drive, "--seconds", `${seconds}`, "--seed", `${seed}`, "--rig", rig);
  for (const [, name] of rowsOf(join(drive, "cam0/data.csv"))) appendFileSync(join(drive, "camera.mjpeg"), readFileSync(join(drive, "cam0/data", name)));
  return drive;
}

/** A page at a phone's size, on its side as the simulator's phone is. */
export async function phone(test, drive, permissions, options = {}) {
  const args = ["--use-fake-device-for-media-stream", ...drive ? [`--use-file-for-fake-video-capture=${join(drive, "camera.mjpeg")}`] : [], "--deny-permission-prompts"];
  const size = { width: PHONE.viewport.height, height: PHONE.viewport.width };
  const context = await (await browser(test, args)).newContext({ ...PHONE, viewport: size, permissions, ...options });
  // No verdict may depend on how busy the machine is.
  context.setDefaultTimeout(300_000);
  const page = await context.newPage();
  const devtools = await context.newCDPSession(page);
  await devtools.send("Emulation.setDeviceMetricsOverride", { ...size, deviceScaleFactor: 1, mobile: true, screenOrientation: { type: "landscapePrimary", angle: 90 } });
  for (const type of SENSORS) await devtools.send("Emulation.setSensorOverrideEnabled", { type, enabled: true });
  await devtools.send("Emulation.setSensorOverrideReadings", { type: SENSORS[1], reading: { xyz: { x: 0, y: 0, z: 0 } } });
  // The fake camera starts its file when it is opened, so its first frame tells the drive's time.
  await page.addInitScript(() => addEventListener("loadstart", ({ target }) => {
    if (window.virtual) return;
    window.firstFrameMs = new Promise((resolve) => target.requestVideoFrameCallback((_, { captureTime, mediaTime }) =>
      resolve(performance.timeOrigin + captureTime - 1000 * mediaTime)));
  }, true));
  return { page, devtools, context };
}

/** The IMU's rows and the fixes, with their times in ms from the first frame, which is at `zeroNs` on the drive's clock. */
export function timedSensors(drive, gnss) {
  const shiftS = Number(/timeshift_cam_imu: (\S+)/.exec(readFileSync(join(drive, "truth-calib.yaml"), "utf8"))[1]);
  const zeroNs = BigInt(rowsOf(join(drive, "cam0/data.csv"))[0][0]) + BigInt(Math.round(shiftS * 1e9));
  const timed = (file) => rowsOf(join(drive, file)).map(([time, ...values]) => [Number(BigInt(time) - zeroNs) / 1e6, ...values.map(parseFloat)]);
  return { zeroNs, imu: timed("imu0/data.csv"), fixes: timed(gnss) };
}

/** Plays the IMU and the fixes in real time from `startMs`, the time of the first frame. Gives the drive's clock at 1970, in ns. */
export async function play(devtools, drive, gnss, startMs, seconds) {
  const { zeroNs, imu, fixes } = timedSensors(drive, gnss);
  const nowMs = () => performance.timeOrigin + performance.now() - startMs;
  const send = (method, values) => devtools.send(method, values).catch(() => {});
  for (let at = 0, atMs = nowMs(); atMs < 1000 * seconds; atMs = nowMs()) {
    while (imu[at + 1] && imu[at][0] < atMs - MOTION_MS / 2) ++at;
    // A phone filters its sensors to the rate at which they are read.
    const span = imu.slice(at, at + 10).filter(([timeMs], i) => i === 0 || timeMs < atMs + MOTION_MS / 2);
    const mean = (column) => span.reduce((sum, row) => sum + row[column], 0) / span.length;
    for (const [type, first] of [["gyroscope", 1], ["accelerometer", 4]])
      send("Emulation.setSensorOverrideReadings", { type, reading: { xyz: { x: mean(first), y: mean(first + 1), z: mean(first + 2) } } });
    while (fixes[0]?.[0] <= atMs) {
      const [timeMs, latitude, longitude, altitude, accuracy, , speed, heading] = fixes.shift();
      if (atMs - timeMs < 200) send("Emulation.setGeolocationOverride", { latitude, longitude, altitude, accuracy, speed, ...heading >= 0 ? { heading } : {} });
    }
    await sleep(MOTION_MS / 2);
  }
  return zeroNs - BigInt(Math.round(startMs * 1000)) * 1000n;
}

/** Presses one of the newest drive's buttons, and gives the file that it saves. */
export async function saved(page, button, folder) {
  if (!await page.isVisible("#save-dialog")) await page.click("#save");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: button }).first().click()]);
  const file = join(folder, download.suggestedFilename());
  await download.saveAs(file);
  return file;
}
