// Plays a simulated drive into the app on the drive's own clock. Each frame waits for the one before, so what the app makes of
// the drive does not depend on the machine's speed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { rowsOf, timedSensors } from "./phone.js";

const MOTION_MS = 1000 / 60;
/** Where the drive begins on the page's clock. */
const START_MS = 1000;

/** Runs in the page, before the app. It takes the place of the clocks and of every source of samples. */
function takeOver(frameTurnDeg) {
  const calendarMs = Date.now();
  const now = { ms: 0, picture: null, onFrame: null, onFix: null, onDone: null };
  performance.now = () => now.ms;
  Date.now = () => calendarMs + now.ms;
  HTMLVideoElement.prototype.requestVideoFrameCallback = (callback) => { now.onFrame = callback; };
  navigator.geolocation.watchPosition = (onFix, onError) => { Object.assign(now, { onFix, onError }); };
  window.VideoFrame = class extends VideoFrame {
    constructor() {
      const { width, height } = now.picture;
      const canvas = frameTurnDeg % 180 === 0 ? new OffscreenCanvas(width, height) : new OffscreenCanvas(height, width);
      const pen = canvas.getContext("2d", { willReadFrequently: true });
      pen.translate(canvas.width / 2, canvas.height / 2);
      pen.rotate(frameTurnDeg * Math.PI / 180);
      pen.drawImage(now.picture, -width / 2, -height / 2);
      super(canvas, { timestamp: 0 });
    }
  };
  const { drawImage } = OffscreenCanvasRenderingContext2D.prototype;
  OffscreenCanvasRenderingContext2D.prototype.drawImage = function (source, ...place) {
    drawImage.call(this, source instanceof HTMLVideoElement ? now.picture : source, ...place);
  };
  window.Worker = class extends Worker {
    constructor(...values) {
      super(...values);
      this.addEventListener("message", ({ data }) => data.kind === "frame-done" && setTimeout(now.onDone));
    }
  };
  const degrees = (radians) => (radians * 180) / Math.PI;
  const give = {
    imu([alpha, beta, gamma, x, y, z]) {
      const rotationRate = { alpha: degrees(alpha), beta: degrees(beta), gamma: degrees(gamma) };
      const event = new DeviceMotionEvent("devicemotion", { rotationRate, accelerationIncludingGravity: { x, y, z } });
      dispatchEvent(Object.defineProperty(event, "timeStamp", { value: now.ms }));
    },
    nothing() {},
    noLocation() {
      now.onError({ code: 2, PERMISSION_DENIED: 1 });
    },
    fix([latitude, longitude, altitude, accuracy, , speed, heading, ageMs = 0]) {
      now.onFix({ timestamp: Date.now() - ageMs, coords: { latitude, longitude, altitude, accuracy, speed, heading: heading >= 0 ? heading : null } });
    },
    async frame(base64) {
      now.picture = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]));
      await new Promise((resolve) => {
        now.onDone = resolve;
        now.onFrame(now.ms, { captureTime: now.ms });
      });
      now.picture.close();
    },
  };
  window.virtual = {
    listens: () => now.onFix !== null,
    async play(samples) {
      for (const [ms, kind, values] of samples) {
        now.ms = ms;
        await give[kind](values);
      }
    },
  };
}

/** A VideoFrame is turned by `frameTurnDeg` against what the page shows, as an iPhone's is. */
export const useVirtualTime = (page, frameTurnDeg = 0) => page.addInitScript(takeOver, frameTurnDeg);

/** Plays rows of a time in ms, a kind and its values, once the app has been started. */
export async function playSamples(page, samples) {
  await page.waitForFunction(() => window.virtual.listens(), null, { polling: 50 });
  await page.evaluate((some) => window.virtual.play(some), samples);
}

/** Plays the first `seconds` of a drive, once the app has been started. Gives the drive's clock at 1970, in ns. */
export async function playVirtually(page, drive, seconds, { withFrames = true, accelSign = 1, imuTurns = 0, frameStep = 1, afterSecond } = {}) {
  const { zeroNs, imu, fixes } = timedSensors(drive, "gnss0/data.csv");
  const samples = fixes.map(([ms, ...values]) => [ms, "fix", values]);
  for (let ms = 0; ms < 1000 * seconds; ms += MOTION_MS) {
    // A phone filters its sensors to the rate at which they are read.
    const span = imu.filter(([own]) => Math.abs(own - ms) <= MOTION_MS / 2);
    samples.push([ms, "imu", [1, 2, 3, 4, 5, 6].map((column) => (column > 3 ? accelSign : 1) * span.reduce((sum, row) => sum + row[column], 0) / span.length)]);
    const values = samples.at(-1)[2];
    for (let turn = 0; turn < imuTurns; ++turn) for (const x of [0, 3]) [values[x], values[x + 1]] = [-values[x + 1], values[x]];
  }
  const frames = withFrames ? rowsOf(join(drive, "cam0/data.csv")).filter((_, i) => i % frameStep === 0) : [];
  for (const [time, name] of frames) samples.push([Number(BigInt(time) - BigInt(frames[0][0])) / 1e6, "frame", name]);
  samples.sort((a, b) => a[0] - b[0]);

  for (let second = 0; second < seconds; ++second) {
    const own = samples.filter(([ms]) => Math.floor(ms / 1000) === second).map(([ms, kind, values]) =>
      [START_MS + ms, kind, kind === "frame" ? readFileSync(join(drive, "cam0/data", values), "base64") : values]);
    await playSamples(page, own);
    await afterSecond?.(second + 1);
  }
  return zeroNs - BigInt(Math.round((await page.evaluate(() => performance.timeOrigin) + START_MS) * 1000)) * 1000n;
}
