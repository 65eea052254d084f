// From what browsers report to what the core takes.

const DEGREE = Math.PI / 180;
/** Across the long side, for a phone's main camera. The core learns the true figure. */
const FIELD_OF_VIEW = 70 * DEGREE;
const LONGEST_SIDE = 800;

/** @param {number} pageMs On the clock of performance.now(), which nobody can set. */
export const microseconds = (pageMs) => Math.round((performance.timeOrigin + pageMs) * 1000);

/** iPads say that they are Macs. @param {{userAgent: string, maxTouchPoints: number}} device */
export const isApple = (device) => /iPhone|iPad|iPod/.test(device.userAgent) || (/Macintosh/.test(device.userAgent) && device.maxTouchPoints > 1);

/**
 * In the device's axes, whichever way the screen is turned. Apple's accelerometer points down at rest.
 * @param {Pick<DeviceMotionEvent, "timeStamp" | "rotationRate" | "accelerationIncludingGravity">} event
 * @param {boolean} fromApple
 * @returns {ImuReading | null}
 */
export function imuReading({ timeStamp, rotationRate: rate, accelerationIncludingGravity: force }, fromApple) {
  const gyro = [rate?.alpha, rate?.beta, rate?.gamma].map((value) => (value ?? NaN) * DEGREE);
  const accel = [force?.x, force?.y, force?.z].map((value) => (value ?? NaN) * (fromApple ? -1 : 1));
  return [...gyro, ...accel].every(Number.isFinite) ? { timeUs: microseconds(timeStamp), gyro, accel } : null;
}

/**
 * A fix is stamped by the calendar's clock or the receiver's. Where that gives no likely age, it counts as new.
 * @param {Pick<GeolocationPosition, "timestamp" | "coords">} position
 * @returns {Fix}
 */
export function fixOf({ timestamp, coords }, calendarMs = Date.now(), pageMs = performance.now()) {
  const OLDEST_MS = 5000;
  const ageMs = calendarMs - timestamp;
  return {
    timeUs: microseconds(pageMs - (ageMs >= 0 && ageMs < OLDEST_MS ? ageMs : 0)),
    latitude: coords.latitude, longitude: coords.longitude, altitude: coords.altitude ?? NaN,
    accuracy: coords.accuracy, speed: coords.speed ?? NaN, bearing: coords.heading ?? NaN,
  };
}

/**
 * The rear camera's pictures arrive upright for the screen, which is turned anticlockwise by `screenDeg`.
 * @param {number} width @param {number} height @param {number} screenDeg @param {boolean} looksBack
 * @returns {Rig}
 */
export function rigOf(width, height, screenDeg, looksBack) {
  const [cos, sin] = [Math.cos, Math.sin].map((of) => Math.round(of(screenDeg * DEGREE)));
  const scale = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  return {
    width: Math.round(width * scale), height: Math.round(height * scale),
    focal: scale * Math.max(width, height) / 2 / Math.tan(FIELD_OF_VIEW / 2),
    imuToCamera: looksBack ? [cos, -sin, 0, 0, -sin, -cos, 0, 0, 0, 0, -1, 0] : null,
  };
}

/**
 * How far to turn a picture clockwise so that it lies as at the start. The pictures turn a little before or after the
 * screen does, and on some devices never: one whose shape does not fit is left as it is, or else gives null.
 * @param {number} screenTurnDeg @param {boolean} isWide @param {boolean} wasWide
 */
export function turnBack(screenTurnDeg, isWide, wasWide) {
  if ((screenTurnDeg % 180 === 0) === (isWide === wasWide)) return screenTurnDeg;
  return isWide === wasWide ? 0 : null;
}
