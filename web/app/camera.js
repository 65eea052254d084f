// The camera, and how its frames lie.
import { microseconds, rigOf, turnBack, turnBetween } from "./units.js";

const screenAngle = () => screen.orientation?.angle ?? window.orientation ?? 0;

/** @param {HTMLVideoElement} video */
const frameOf = (video) => "VideoFrame" in window ? new VideoFrame(video) : createImageBitmap(video);

/** @param {VideoFrame | ImageBitmap} image */
const isWide = (image) => "displayWidth" in image ? image.displayWidth > image.displayHeight : image.width > image.height;

/**
 * The page shows the video upright, but an iPhone's VideoFrame lies as its sensor does. Gives the turn between the two.
 * @param {VideoFrame | ImageBitmap} image @param {HTMLVideoElement} video
 */
function turnToUpright(image, video) {
  const SIDE = 16;
  const [own, shown] = [image, video].map((source) => {
    const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(SIDE, SIDE).getContext("2d"));
    pen.drawImage(source, 0, 0, SIDE, SIDE);
    return pen.getImageData(0, 0, SIDE, SIDE).data.filter((_, i) => i % 4 === 1);
  });
  return turnBetween(own, shown, SIDE, isWide(image) === video.videoWidth > video.videoHeight ? [0, 180] : [90, 270]);
}

/**
 * Shows the rear camera in `video`. Gives null if there is none to be had.
 * @param {HTMLVideoElement} video @param {(text: string) => void} notify @param {AbortSignal} signal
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
    const rig = rigOf(video.videoWidth, video.videoHeight);
    const turnDeg = () => turnBack(screenAngle() - startDeg, video.videoWidth > video.videoHeight, rig.width > rig.height);
    return { rig, turnDeg };
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    notify(name === "NotAllowedError" ? `The camera was refused. ${without} Allow it in the browser's settings for this site.`
      : `The camera cannot be used: ${message}. ${without}`);
    return null;
  }
}

/**
 * @param {HTMLVideoElement} video @param {() => number | null} turnOf @param {() => boolean} hasRoom
 * @param {(frame: Frame) => void} give @param {AbortSignal} signal
 */
export function watchFrames(video, turnOf, hasRoom, give, signal) {
  // A camera's first frames are black. After those the turn changes only with the screen's.
  const COMPARED_FRAMES = 30;
  let [uprightDeg, compared, lastTurnDeg] = [0, 0, 0];
  /** @param {number} nowMs @param {VideoFrameCallbackMetadata} metadata */
  const take = async (nowMs, { captureTime }) => {
    if (signal.aborted) return;
    video.requestVideoFrameCallback(take);
    const turnDeg = turnOf();
    if (turnDeg === null || !hasRoom()) return;
    const image = await frameOf(video);
    if (turnDeg !== lastTurnDeg) [compared, lastTurnDeg] = [0, turnDeg];
    if (++compared <= COMPARED_FRAMES) uprightDeg = turnToUpright(image, video);
    give({ timeUs: microseconds(captureTime || nowMs), image, turnDeg: turnDeg + uprightDeg });
  };
  video.requestVideoFrameCallback(take);
}
