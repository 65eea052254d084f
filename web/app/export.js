// A stored drive as files: the track, and a recording that wayfix run reads.
import { overlaps, roadsXml } from "./roads.js";
import { textEntry, zip } from "./zip.js";

const cell = (/** @type {number | undefined} */ value, /** @type {number} */ digits) => value !== undefined && Number.isFinite(value) ? value.toFixed(digits) : "";

/** @param {Chunk[]} chunks */
export function trackGpx(chunks) {
  const points = chunks.flatMap((chunk) => chunk.live).map((row) => row.status === "searching" ? "\0" :
    `<trkpt lat="${cell(row.latitude, 8)}" lon="${cell(row.longitude, 8)}"><ele>${cell(row.altitude, 2)}</ele><time>${new Date(row.timeUs / 1000).toISOString()}</time></trkpt>\n`);
  const segments = points.join("").split("\0").filter(Boolean).map((segment) => `<trkseg>\n${segment}</trkseg>\n`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="wayfix" xmlns="http://www.topografix.com/GPX/1/1">\n<trk>\n${segments.join("")}</trk>\n</gpx>\n`;
}

/** @param {Rig} rig */
function calibrationYaml({ width, height, focal, imuToCamera }) {
  const rows = imuToCamera ? [0, 4, 8].map((at) => `    - [${imuToCamera.slice(at, at + 4).join(", ")}]\n`).join("") : "";
  return `wayfix_format: 1\ncam0:\n  camera_model: pinhole\n  resolution: [${width}, ${height}]\n  distortion_model: none\n` +
    `  intrinsics: [${focal}, ${focal}, ${(width - 1) / 2}, ${(height - 1) / 2}]\n  lens_is_guess: true\n` +
    (rows && `  T_cam_imu:\n${rows}    - [0, 0, 0, 1]\n`);
}

/**
 * Nothing where there are no rows.
 * @template {{timeUs: number}} T
 * @param {string} name @param {string} header @param {T[]} rows @param {(row: T) => (string | number)[]} cells
 */
function table(name, header, rows, cells) {
  return rows.length > 0 ? [textEntry(name, `timestamp_ns,${header}\n${rows.map((row) => `${row.timeUs}000,${cells(row)}\n`).join("")}`)] : [];
}

/** @param {Fix[]} fixes @param {Way[]} ways */
function waysAround(fixes, ways) {
  const MARGIN_DEG = 0.02;
  const edge = (/** @type {"latitude" | "longitude"} */ axis, /** @type {number} */ sign) =>
    sign * (fixes.reduce((most, fix) => Math.max(most, sign * fix[axis]), -Infinity) + MARGIN_DEG);
  const box = [edge("latitude", -1), edge("longitude", -1), edge("latitude", 1), edge("longitude", 1)];
  return ways.filter((way) => overlaps(way, ...box));
}

/** @param {Drive} drive @param {Chunk[]} chunks @param {Way[]} ways */
export function recordingZip({ rig }, chunks, ways) {
  const fixes = chunks.flatMap((chunk) => chunk.fixes);
  const near = waysAround(fixes, ways);
  const pictures = chunks.flatMap(({ frames, pictures }) => {
    let at = 0;
    return frames.map(({ timeUs, size, crc }) => ({ name: `cam0/data/${timeUs}000.jpg`, content: pictures.slice(at, at += size), crc }));
  });
  return zip([
    ...rig && pictures.length > 0 ? [textEntry("calib.yaml", calibrationYaml(rig))] : [],
    ...near.length > 0 ? [textEntry("map.osm", roadsXml(near))] : [],
    ...table("cam0/data.csv", "filename", chunks.flatMap((chunk) => chunk.frames), ({ timeUs }) => [`${timeUs}000.jpg`]),
    ...table("imu0/data.csv", "gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z", chunks.flatMap((chunk) => chunk.imu),
      ({ gyro, accel }) => [...gyro, ...accel].map((value) => cell(value, 5))),
    ...table("gnss0/data.csv", "latitude,longitude,altitude,horizontal_accuracy,speed,bearing", fixes,
      (fix) => [cell(fix.latitude, 8), cell(fix.longitude, 8), ...[fix.altitude, fix.accuracy, fix.speed, fix.bearing].map((value) => cell(value, 2))]),
    ...table("live.csv", "latitude,longitude,altitude,qw,qx,qy,qz,speed,radius_95,way_id,status,heading,sigma_along,sigma_across,lane,lanes,lane_probability,lane_change",
      chunks.flatMap((chunk) => chunk.live),
      (row) => [cell(row.latitude, 9), cell(row.longitude, 9), cell(row.altitude, 3), ...row.attitude.map((value) => cell(value, 7)),
        cell(row.speed, 3), cell(row.radius, 2), row.wayId || "", row.status,
        ...[row.heading, row.sigmaAlong, row.sigmaAcross].map((value) => cell(value, 2)), row.lane || "", row.lanes || "", cell(row.laneProbability, 2),
        row.laneChange ?? ""]),
    ...pictures]);
}
