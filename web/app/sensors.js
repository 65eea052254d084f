import { fixOf, imuReading, isApple } from "./units.js";

/** @typedef {(text: string) => void} Notify */

const HOW = "Allow it in the browser's settings for this site.";

/** iOS asks only while a tap is being handled, so this must come before anything is awaited. */
export function askForMotion() {
  const motion = /** @type {{requestPermission?: () => Promise<string>} | undefined} */ (/** @type {unknown} */ (window.DeviceMotionEvent));
  return motion?.requestPermission?.().then((answer) => answer !== "denied", () => false) ?? Promise.resolve(true);
}

/** @param {boolean} allowed @param {(reading: ImuReading) => void} give @param {Notify} notify @param {AbortSignal} signal */
export function watchMotion(allowed, give, notify, signal) {
  const PATIENCE_MS = 3000;
  const without = "Without them the position is less sure in traffic and in tunnels.";
  if (!allowed) return notify(`The motion sensors were refused. ${without} ${HOW}`);
  const silence = setTimeout(() => signal.aborted || notify(`The motion sensors give nothing: they are missing or blocked. ${without}`), PATIENCE_MS);
  const fromApple = isApple(navigator);
  addEventListener("devicemotion", (event) => {
    const reading = imuReading(event, fromApple);
    if (!reading) return;
    clearTimeout(silence);
    give(reading);
  }, { signal });
}

/** @param {(fix: Fix) => void} give @param {import("./notices.js").Notices} notices @param {AbortSignal} signal */
export function watchPosition(give, notices, signal) {
  const PATIENCE_MS = 15_000;
  const NONE = "The phone gives no location. Check that it is switched on in the phone's settings, and that the sky is in view.";
  const silence = setTimeout(() => signal.aborted || notices.add(NONE), PATIENCE_MS);
  let [lastMs, lastAgeMs] = [0, NaN];
  const watch = navigator.geolocation.watchPosition((position) => {
    if (position.timestamp === lastMs) return;
    const fix = fixOf(position, Date.now(), performance.now(), lastAgeMs);
    [lastMs, lastAgeMs] = [position.timestamp, Date.now() - position.timestamp];
    if (!fix) return;
    clearTimeout(silence);
    notices.withdraw(NONE);
    give(fix);
  }, (error) => {
    clearTimeout(silence);
    notices.add(error.code === error.PERMISSION_DENIED ? `The location was refused, so the drive is followed but not put on the map. ${HOW}` : NONE);
  }, { enableHighAccuracy: true, maximumAge: 0 });
  signal.addEventListener("abort", () => navigator.geolocation.clearWatch(watch));
}

/** The browser lets go whenever the page is hidden. @param {Notify} notify @param {AbortSignal} signal */
export function keepAwake(notify, signal) {
  const hold = async () => {
    if (document.hidden) return notify("The app was in the background, where it gets no sensors. Keep it on the screen.");
    try {
      const lock = await navigator.wakeLock.request("screen");
      signal.addEventListener("abort", () => lock.release());
    } catch {
      notify("The screen cannot be kept awake. Switch off the phone's automatic lock.");
    }
  };
  document.addEventListener("visibilitychange", hold, { signal });
  hold();
}
