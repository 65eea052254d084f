/** Runs in the page. It stores a drive of five seconds and a road just as release 0.1.0 did, so it must never change. */
export function storeAsReleased() {
  const id = 1_700_000_000_000_000;
  const request = indexedDB.open("wayfix", 1);
  request.onupgradeneeded = () => {
    const drives = request.result.createObjectStore("drives", { keyPath: "id" });
    const chunks = request.result.createObjectStore("chunks", { keyPath: ["drive", "number"] });
    request.result.createObjectStore("roads").put([{ id: 7, tags: "highway=primary\nlanes=2", nodes: [1, 2], degrees: [47.99, 11, 48.01, 11] }], "ways");
    drives.put({ id, format: 1, rig: { width: 640, height: 480, focal: 457, imuToCamera: null }, seconds: 4, bytes: 20, ended: true });
    for (let number = 0; number < 5; ++number) {
      const place = { timeUs: id + 1e6 * number, latitude: 48 + number / 1e4, longitude: 11, altitude: 500, speed: 11 };
      chunks.put({
        drive: id, number, imu: [{ timeUs: place.timeUs, gyro: [0, 0, 0], accel: [0, 0, 9.81] }], fixes: [{ ...place, accuracy: 4, bearing: 0 }],
        live: [{ ...place, attitude: [1, 0, 0, 0], radius: 5, wayId: 7, status: "tracking" }],
        frames: [{ timeUs: place.timeUs, size: 4, crc: 3933391666 }], pictures: new Blob(["jpeg"]),
      });
    }
  };
  return new Promise((resolve) => { request.onsuccess = () => resolve(request.result.close()); });
}
