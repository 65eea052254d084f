import { fixOf, imuReading, isApple, microseconds, rigOf, turnBack } from "./units.js";

/** @typedef {(text: string) => void} Notify */

const HOW = "Allow it in the browser's settings for this site.";

const screenAngle = () => screen.orientation?.angle ?? window.orientation ?? 0;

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

/** @param {(fix: Fix) => void} give @param {Notify} notify @param {AbortSignal} signal */
export function watchPosition(give, notify, signal) {
  let last = 0;
  const watch = navigator.geolocation.watchPosition((position) => {
    if (position.timestamp !== last) give(fixOf(position));
    last = position.timestamp;
  }, (error) => {
    if (error.code === error.PERMISSION_DENIED) notify(`The location was refused, so the drive is followed but not put on the map. ${HOW}`);
  }, { enableHighAccuracy: true, maximumAge: 0 });
  signal.addEventListener("abort", () => navigator.geolocation.clearWatch(watch));
}

/**
 * Shows the rear camera in `video`. Gives null if there is none to be had.
 * @param {HTMLVideoElement} video @param {Notify} notify @param {AbortSignal} signal
 */
export async function openCamera(video, notify, signal) {
  const without = "Without it the position drifts sooner where GPS is gone.";
  try {
    if (!video.requestVideoFrameCallback) throw new Error("this browser is too old");
    const stream = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: 640, height: 480, frameRate: 30 } });
    const [track] = stream.getVideoTracks();
    signal.addEventListener("abort", () => {
      track.stop();
      video.srcObject = null;
    });
    track.onended = () => notify(`The camera has stopped. ${without}`);
    video.srcObject = stream;
    await video.play();
    const startDeg = screenAngle();
    const rig = rigOf(video.videoWidth, video.videoHeight, startDeg, track.getSettings().facingMode !== "user");
    const turnDeg = () => turnBack(screenAngle() - startDeg, video.videoWidth > video.videoHeight, rig.width > rig.height);
    return { rig, turnDeg };
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    notify(name === "NotAllowedError" ? `The camera was refused. ${without} ${HOW}` : `The camera cannot be used: ${message}. ${without}`);
    return null;
  }
}

/**
 * @param {HTMLVideoElement} video @param {() => number | null} turnOf @param {() => boolean} hasRoom
 * @param {(frame: Frame) => void} give @param {AbortSignal} signal
 */
export function watchFrames(video, turnOf, hasRoom, give, signal) {
  /** @param {number} nowMs @param {VideoFrameCallbackMetadata} metadata */
  const take = async (nowMs, { captureTime }) => {
    if (signal.aborted) return;
    video.requestVideoFrameCallback(take);
    const turnDeg = turnOf();
    if (turnDeg === null || !hasRoom()) return;
    const image = "VideoFrame" in window ? new VideoFrame(video) : await createImageBitmap(video);
    give({ timeUs: microseconds(captureTime || nowMs), image, turnDeg });
  };
  video.requestVideoFrameCallback(take);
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
