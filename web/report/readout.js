// What was so at one time, in words.

/**
 * The row of a track at a time, unless the track has a gap there.
 * @param {Row[]} rows
 * @param {number} time
 */
function rowAt(rows, time) {
  const row = nearest(rows, time);
  if (!row || Math.abs(row[0] - time) <= 1) return row;
  const after = rows.find((other) => other[0] > time);
  return after && !after[4] ? row : undefined;
}

/** @type {(lanes: LaneRow[], time: number) => LaneRow | undefined} */
const laneAt = (lanes, time) => lanes.filter((row) => row[0] <= time).pop();

/**
 * @param {ReportData} data
 * @param {number} time
 */
function describeMoment(data, time) {
  const words = [];
  if (data.startMs !== null) {
    words.push(new Date(data.startMs + 1000 * time).toISOString().slice(0, 19).replace("T", " ") + (data.isUtc ? " UTC" : " local"));
  }
  const row = data.onEarth ? rowAt(data.smoothed, time) : undefined;
  words.push(row ? `${row[1].toFixed(6)}, ${row[2].toFixed(6)}` : "no position");
  /** @type {(spans: Span[]) => string[]} */
  const namesOf = (spans) => spans.filter(([from, to]) => from <= time && time <= to).map((span) => span[2]);
  if (row) words.push(...namesOf(data.streets).slice(-1));
  const [, lane, lanes] = laneAt(data.lanes, time) ?? [];
  if (row && lane) words.push(`lane ${lane} of ${lanes}`);
  return [...words, ...namesOf(data.findings)].join(" \u00b7 ");
}
