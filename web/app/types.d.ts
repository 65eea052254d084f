// Times are whole microseconds since 1970, which a number holds exactly.
interface Way { id: number; tags: string; nodes: number[]; degrees: number[] }
interface ImuReading { timeUs: number; gyro: number[]; accel: number[] }
/** What is unknown is NaN. */
interface Fix { timeUs: number; latitude: number; longitude: number; altitude: number; accuracy: number; speed: number; bearing: number }
interface Estimate {
  timeUs: number; latitude: number; longitude: number; altitude: number; attitude: number[];
  speed: number; radius: number; wayId: number; status: string;
  /** A drive that release 0.1.0 stored has none of these. An unknown lane is 0. */
  heading?: number; sigmaAlong?: number; sigmaAcross?: number; lane?: number; lanes?: number; laneProbability?: number;
  laneChange?: string;
}
/** A painted line, as x and y in turn. `own` is false for the far line of the next lane. */
interface Line { solid: boolean; own: boolean; points: Float32Array }
/** `imuToCamera` is three rows of four, in drives that release 0.1.0 stored; else null. */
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
  | { kind: "tick"; timeUs: number }
  | { kind: "stop" };
type FromWorker =
  | { kind: "started" | "frame-done" | "stopped" }
  | { kind: "state"; estimate: Estimate | null; features: Float32Array; lines: Line[] }
  | { kind: "notice" | "failed"; text: string };
