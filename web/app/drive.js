import { openCamera, watchFrames } from "./camera.js";
import { askForMotion, keepAwake, watchMotion, watchPosition } from "./sensors.js";
import { whileRunning } from "./store.js";
import { microseconds } from "./units.js";

/** A slow phone drops frames here. All other samples wait their turn. */
const MOST_FRAMES_WAITING = 4;
/** The screen is drawn at least this often, whether samples come or not. */
const TICK_MS = 200;

/**
 * Wires the sensors to the worker. Call it from a tap; it gives a function that stops the drive.
 * @param {Way[]} ways @param {import("./display.js").Display} display
 */
export async function startDrive(ways, display) {
  const motionAllowed = await askForMotion();
  const stopping = new AbortController();
  const { signal } = stopping;
  const notify = (/** @type {string} */ text) => display.notices.add(text);
  const camera = await openCamera(display.video, notify, signal);
  const worker = new Worker("worker.js", { type: "module" });
  /** @type {(message: ToWorker, moved?: Transferable[]) => void} */
  const send = (message, moved = []) => worker.postMessage(message, moved);
  let framesWaiting = 0;

  const listen = () => {
    const ticks = setInterval(() => send({ kind: "tick", timeUs: microseconds(performance.now()) }), TICK_MS);
    signal.addEventListener("abort", () => clearInterval(ticks));
    keepAwake(notify, signal);
    watchMotion(motionAllowed, (reading) => {
      display.count("motion");
      send({ kind: "imu", reading });
    }, notify, signal);
    watchPosition((fix) => {
      display.showFix(fix);
      send({ kind: "fix", fix });
    }, display.notices, signal);
    if (!camera) return;
    watchFrames(display.video, camera.turnDeg, () => framesWaiting < MOST_FRAMES_WAITING, (frame) => {
      ++framesWaiting;
      send({ kind: "frame", frame }, [frame.image]);
    }, signal);
  };

  const ended = new Promise((resolve) => {
    const fail = (/** @type {string} */ cause) => {
      notify(`wayfix has stopped: ${cause}. What was recorded is kept.`);
      resolve(null);
    };
    worker.onerror = (event) => fail(event.message ?? "this browser cannot run it");
    worker.onmessage = (/** @type {MessageEvent<FromWorker>} */ { data }) => {
      if (data.kind === "started" && !signal.aborted) listen();
      if (data.kind === "state") display.show(data.estimate, data.features, data.lines, camera?.turnDeg() ?? 0);
      if (data.kind === "notice") notify(data.text);
      if (data.kind === "failed") fail(data.text);
      if (data.kind === "stopped") resolve(null);
      if (data.kind === "frame-done") {
        --framesWaiting;
        display.count("camera");
      }
    };
  }).then(() => {
    stopping.abort();
    worker.terminate();
  });

  display.begin(camera?.rig ?? null);
  const id = microseconds(performance.now());
  whileRunning(id, () => ended);
  send({ kind: "start", id, rig: camera?.rig ?? null, ways });
  return {
    ended,
    stop() {
      stopping.abort();
      send({ kind: "stop" });
    },
  };
}
