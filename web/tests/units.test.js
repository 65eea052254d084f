import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fixOf, imuReading, isApple, microseconds, rigOf, turnBack, turnBetween } from "../app/units.js";
import { textEntry, zip } from "../app/zip.js";
import { scratch } from "./support.js";

test("motion is in radians and points up at rest, on Apple's devices too", () => {
  const event = (y) => ({ timeStamp: 5, rotationRate: { alpha: 180, beta: 90, gamma: -90 }, accelerationIncludingGravity: { x: 1, y, z: 2 } });
  assert.deepEqual(imuReading(event(9.8), false), { timeUs: microseconds(5), gyro: [Math.PI, Math.PI / 2, -Math.PI / 2], accel: [1, 9.8, 2] });
  assert.deepEqual(imuReading(event(-9.8), true).accel, [-1, 9.8, -2]);
  assert.equal(imuReading({ ...event(9.8), rotationRate: { alpha: null, beta: null, gamma: null } }, false), null);
  assert.deepEqual([["iPhone", 5], ["Macintosh", 5], ["Macintosh", 0], ["Android", 5]].map(([userAgent, maxTouchPoints]) => isApple({ userAgent, maxTouchPoints })),
    [true, true, false, false]);
});

test("a fix keeps its age; a cached one is left out, and one from a clock that is off counts as new", () => {
  const coords = { latitude: 1, longitude: 2, altitude: null, accuracy: 3, speed: 0, heading: null };
  const timeOf = (ageMs, lastAgeMs) => fixOf({ timestamp: 1e6 - ageMs, coords }, 1e6, 800, lastAgeMs)?.timeUs;
  assert.deepEqual([timeOf(300), timeOf(-500), timeOf(600_000, 600_100)], [500, 800, 800].map(microseconds));
  assert.deepEqual([timeOf(600_000), timeOf(600_000, 100)], [undefined, undefined]);
  assert.deepEqual(Object.values(fixOf({ timestamp: Date.now(), coords })).slice(1), [1, 2, NaN, 3, 0, NaN]);
});

test("a large picture is shrunk, and its turn is found from its pixels", () => {
  assert.deepEqual(Object.values(rigOf(1920, 1080)).map(Math.round), [800, 450, 571, 0]);
  const turned = [[1, 2, 3, 4], [3, 1, 4, 2], [4, 3, 2, 1], [2, 4, 1, 3]];
  assert.deepEqual(turned.map((other) => turnBetween(turned[0], other, 2, [0, 90, 180, 270])), [0, 90, 180, 270]);
});

test("a picture is turned back to where the rig expects it", () => {
  for (const [startDeg, nowDeg] of [[0, 90], [90, 0], [90, 270], [270, 0]])
    assert.equal(turnBack(nowDeg - startDeg, nowDeg % 180 !== 0, startDeg % 180 !== 0), nowDeg - startDeg);
assert.deepEqual([turnBack(90, true, true), turnBack(0, false, true)], [0, null]);
});

test("another reader opens a zip of more files than the older kind holds", async (t) => {
  const file = join(scratch(t), "many.zip");
  const entry = textEntry("", "é");
  writeFileSync(file, new Uint8Array(await zip(Array.from({ length: 66_000 }, (_, i) => ({ ...entry, name: `a/${i}` }))).arrayBuffer()));
  const script = "import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); print(len(z.namelist()), z.read('a/65999').decode())";
  assert.equal(execFileSync("/usr/bin/python3", ["-c", script, file], { encoding: "utf8" }), "66000 é\n");
});
