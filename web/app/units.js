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
 * A fix is stamped by the calendar's clock or the receiver's. One whose age is unlikely may be from the browser's cache, and
 * gives null. If the one before it came with the same age, it is the clock that is off, and the fix counts as new.
 * @param {Pick<GeolocationPosition, "timestamp" | "coords">} position
 * @returns {Fix | null}
 */
export function fixOf({ timestamp, coords }, calendarMs = Date.now(), pageMs = performance.now(), lastAgeMs = NaN) {
  // The core takes no fix that is two seconds late.
  const OLDEST_MS = 1500;
  const ageMs = calendarMs - timestamp;
  if (ageMs >= OLDEST_MS && !(Math.abs(ageMs - lastAgeMs) < OLDEST_MS / 2)) return null;
  return {
    timeUs: microseconds(pageMs - (ageMs >= 0 && ageMs < OLDEST_MS ? ageMs : 0)),
    latitude: coords.latitude, longitude: coords.longitude, altitude: coords.altitude ?? NaN,
    accuracy: coords.accuracy, speed: coords.speed ?? NaN, bearing: coords.heading ?? NaN,
  };
}

/**
 * Browsers differ in how the picture lies to the motion sensors, and an iPad's screen differs from a phone's, so the core
 * learns that from their turns.
 * @param {number} width @param {number} height
 * @returns {Rig}
 */
export function rigOf(width, height) {
  const scale = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  return {
    width: Math.round(width * scale), height: Math.round(height * scale),
    focal: scale * Math.max(width, height) / 2 / Math.tan(FIELD_OF_VIEW / 2),
    imuToCamera: null,
  };
}

/**
 * How far to turn one square thumbnail clockwise so that it is most like another.
 * @param {ArrayLike<number>} own @param {ArrayLike<number>} other @param {number} side @param {number[]} choicesDeg
 */
export function turnBetween(own, other, side, choicesDeg) {
  const misfit = (/** @type {number} */ turnDeg) => {
    let sum = 0;
    for (let i = 0; i < side * side; ++i) {
      let [x, y] = [i % side, Math.floor(i / side)];
      for (let turned = 0; turned < turnDeg; turned += 90) [x, y] = [side - 1 - y, x];
      sum += Math.abs(own[i] - other[y * side + x]);
    }
    return sum;
  };
  return choicesDeg.reduce((best, turnDeg) => misfit(turnDeg) < misfit(best) ? turnDeg : best);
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
