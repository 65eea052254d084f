/** What src/pipeline/report puts into a page. Times are seconds from the first row. */

/**
 * Time, latitude, longitude, and the 95% radius in metres; for a fix, 1 if it was rejected, and for a photo its
 * sequence. A row that begins a new line has a fifth number.
 */
type Row = [number, number, number, number, number?];

/** From, to, and a name. */
type Span = [number, number, string];

interface Plot {
  title: string;
  /** A point without a value stands for a gap. */
  series: { name: string; points: [number, number | null][] }[];
}

interface SampleFrame {
  time: number;
  width: number;
  height: number;
  /** The clockwise quarter turns that set it upright. */
  turns: number;
  image: string;
  /** x, y, and 1 if it was kept. */
  features: [number, number, number][];
  lines: { solid: boolean; own: boolean; points: [number, number][] }[];
}

/** From this time on: the lane from the left or 0, how many there are, and the probability. */
type LaneRow = [number, number, number, number];

/** Latitude and longitude. */
type Place = [number, number];

interface Mark {
  label: string;
  at: Place;
}

interface Street {
  name: string;
  way: number;
  /** Along the way's nodes and against them: the passes, and the speed in km/h. */
  passes: [number, number];
  speeds: [number | null, number | null];
  lines: Place[][];
}

/** What a batch's index draws. */
interface FleetData {
  streets: Street[];
  /** Of the drives that are mostly on no way. */
  tracks: Place[][];
  sections: { value: number; line: Place[] }[];
  roughnessClasses: number[];
  sites: Mark[];
}

interface ReportData {
  /** Off the Earth, the track is laid about latitude and longitude zero. */
  onEarth: boolean;
  duration: number;
  /** Since 1970; null for a recording without a date. */
  startMs: number | null;
  isUtc: boolean;
  streets: Span[];
  findings: Span[];
  photos: Row[];
  smoothed: Row[];
  live: Row[];
  truth: Row[];
  fixes: Row[];
  roads: { minor: boolean; line: [number, number][] }[];
  marks: Mark[];
  bumps: Mark[];
  roughness: { value: number; line: Place[] }[];
  roughnessClasses: number[];
  plots: Plot[];
  lanes: LaneRow[];
  frames: SampleFrame[];
}
