// Times are whole microseconds since 1970, which a number holds exactly.
interface Way { id: number; tags: string; nodes: number[]; degrees: number[] }
interface ImuReading { timeUs: number; gyro: number[]; accel: number[] }
/** What is unknown is NaN. */
interface Fix { timeUs: number; latitude: number; longitude: number; altitude: number; accuracy: number; speed: number; bearing: number }
interface Estimate {
  timeUs: number; latitude: number; longitude: number; altitude: number; attitude: number[];
  speed: number; radius: number; wayId: number; status: string;
}
/** `imuToCamera` is three rows of four, or null where it must be learnt. */
interface Rig { width: number; height: number; focal: number; imuToCamera: number[] | null }
/** `turnDeg` takes the picture back to the screen's orientation at the start. */
interface Frame { timeUs: number; image: VideoFrame | ImageBitmap; turnDeg: number }

/** The id is the time of its start. */
interface Drive { id: number; format: number; rig: Rig | null; seconds: number; bytes: number; ended: boolean }
interface StoredFrame { timeUs: number; size: number; crc: number }
/** A second of a drive. `pictures` holds the frames' JPEG files end to end. */
interface Chunk { drive: number; number: number; imu: ImuReading[]; fixes: Fix[]; live: Estimate[]; frames: StoredFrame[]; pictures: Blob }

type ToWorker =
  | { kind: "start"; id: number; rig: Rig | null; ways: Way[] }
  | { kind: "imu"; reading: ImuReading }
  | { kind: "fix"; fix: Fix }
  | { kind: "frame"; frame: Frame }
  | { kind: "stop" };
type FromWorker =
  | { kind: "started" | "frame-done" | "stopped" }
  | { kind: "state"; estimate: Estimate | null; features: Float32Array }
  | { kind: "notice" | "failed"; text: string };
