/** What src/pipeline/report puts into a page. Times are seconds from the first row. */

/** Time, latitude, longitude, and the 95% radius in metres; for a fix, 1 if it was rejected. */
type Row = [number, number, number, number];

interface Plot {
  title: string;
  series: { name: string; points: [number, number][] }[];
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

interface ReportData {
  /** Off the Earth, the track is laid about latitude and longitude zero. */
  onEarth: boolean;
  duration: number;
  smoothed: Row[];
  live: Row[];
  truth: Row[];
  fixes: Row[];
  roads: { minor: boolean; line: [number, number][] }[];
  marks: { label: string; at: [number, number] }[];
  plots: Plot[];
  lanes: LaneRow[];
  frames: SampleFrame[];
}
