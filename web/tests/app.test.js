import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { ALL, phone, rowsOf, saved, says, serve, simulated } from "./phone.js";
import { storeAsReleased } from "./released-store.js";
import { rmse, unzipped } from "./score.js";
import { errorsOf, scratch, wayfix } from "./support.js";
import { playVirtually, useVirtualTime } from "./virtual-time.js";

test("the phone app", async (suite) => {
  const folder = scratch(suite);
  const drive = simulated(folder, 22, 2);
  const map = join(drive, "map.osm");

  await suite.test("follows a drive offline, and saves a recording that wayfix run reads", async (t) => {
    const server = await serve(t, "--map", map);
    const { page, devtools, context } = await phone(t, drive, ALL);
    await useVirtualTime(page);
    await page.goto(server.url);
    await says(page, "#roads-state", /^[1-9]\d* roads/);
    await page.evaluate(() => navigator.serviceWorker.ready);
    assert.deepEqual((await devtools.send("Page.getAppManifest")).errors, []);
    await server.stop();
    const asked = [];
    context.on("request", (one) => asked.push(`${one.method()} ${new URL(one.url()).origin}`));
    await page.reload();
    await says(page, "#roads-state", /^[1-9]\d* roads/);
    const errors = errorsOf(page);

    await page.click("#start");
    const offsetNs = await playVirtually(page, drive, 20);
    assert.equal(await page.textContent("#status"), "tracking");
    assert.match(await page.textContent("#sensors"), /camera \d+ Hz · motion \d+ Hz · GPS/);
    assert.match(await page.textContent("#lane"), /^lane 1 of \d \(\d+%\)$/);
    assert.ok(await page.locator("#lanes div").first().evaluate((lane) => lane.className === "ours" && lane.offsetHeight >= 48));
    assert.ok(await page.evaluate(() => document.getElementById("features").getContext("2d").getImageData(0, 0, 640, 480).data.some(Boolean)));
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth && document.documentElement.scrollHeight <= innerHeight));
    await page.click("#stop");

    const recording = await saved(page, "Recording", folder);
    const live = join(unzipped(recording), "live.csv");
    assert.ok(rmse(drive, live, offsetNs, 5) < 10);
    assert.ok(rowsOf(live).some((row) => row[10] !== ""), "it was on a road");
    assert.equal(rowsOf(live).at(-1)[15], "1", "and in its lane");
    assert.match(wayfix("check", await saved(page, "Track", folder)), /GPX/);
    wayfix("run", recording, "-o", join(folder, "out"));
    const summary = JSON.parse(readFileSync(join(folder, "out/summary.json")));
    assert.deepEqual(summary.used, ["cam0", "imu", "gnss", "map"]);
    assert.doesNotMatch(summary.warnings.join(), /T_cam_imu/);
    assert.ok(rmse(drive, join(folder, "out/smoothed.csv"), offsetNs) < 10);
    const [own, native] = [live, join(folder, "out/live.csv")].map((file) => rmse(drive, file, offsetNs, 5));
    assert.ok(own < native + 1.5, `through the turn, WebAssembly is ${own} m off and the program ${native} m`);
    assert.deepEqual(errors.filter((error) => !error.includes("ERR_FAILED")), []);
    assert.deepEqual([...new Set(asked)], [`GET ${new URL(server.url).origin}`]);
  });

  // An iPhone's frames come unrotated, an iPad's sensors are turned against its screen, and Android's Chrome steadies the picture.
  for (const [frameTurnDeg, imuTurns, rig] of [[90, 0, "phone"], [180, 1, "phone"], [270, 2, "phone"], [0, 3, "stabilised"]]) {
    await suite.test(`holds its position and its lane with frames turned by ${frameTurnDeg}°, sensors by ${90 * imuTurns}°, on a ${rig} rig`, async (t) => {
      const own = rig === "phone" ? drive : simulated(folder, 16, 2, rig);
      const { page } = await phone(t, own, ALL);
      await useVirtualTime(page, frameTurnDeg);
      await page.goto((await serve(t, "--map", join(own, "map.osm"))).url);
      await says(page, "#roads-state", /^[1-9]\d* roads/);
      await page.click("#start");
      // The lane is read in the street, since the junction at the end has none.
      const afterSecond = async (second) => second === 9 && assert.match(await page.textContent("#lane"), /^lane 1 of 1/);
      const offsetNs = await playVirtually(page, own, 15, { imuTurns, frameStep: 2, afterSecond });
      await page.click("#stop");
      const files = unzipped(await saved(page, "Recording", folder));
      assert.match(readFileSync(join(files, "calib.yaml"), "utf8"), /resolution: \[640, 480\]/);
      const [live, fixes] = ["live.csv", "gnss0/data.csv"].map((file) => rmse(own, join(files, file), offsetNs, 5));
      assert.ok(live < fixes + 1, `it is ${live} m off, and its fixes ${fixes} m`);
    });
  }

  await suite.test("goes on without the camera on an iPhone, and a reload keeps the drive", async (t) => {
    const { page } = await phone(t, null, ALL.slice(1), { userAgent: "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X)" });
    await page.addInitScript(() => {
      DeviceMotionEvent.requestPermission = async () => navigator.userActivation.isActive ? "granted" : "denied";
      navigator.wakeLock.request = async (kind) => ({ release() {}, held: window.keptAwake = kind });
    });
    await useVirtualTime(page);
    await page.goto((await serve(t)).url);
    await page.click("#start");
    await says(page, "#notices li", "The camera was refused");
    await page.waitForFunction(() => window.keptAwake === "screen");
    await playVirtually(page, drive, 7, { withFrames: false, accelSign: -1 });
    // The journal stores what it has every second, without being stopped.
    const storedSamples = async () => {
      const { storedChunks, storedDrives } = await import("./store.js");
      const [{ id } = {}] = await storedDrives();
      return id ? (await storedChunks(id)).flatMap((chunk) => chunk.imu).length : 0;
    };
    while (await page.evaluate(storedSamples) < 7 * 60) await page.waitForTimeout(100);
    await page.reload();
    await says(page, "#notices li", "cut short");
    const imu = rowsOf(join(unzipped(await saved(page, "Recording", folder)), "imu0/data.csv"));
    assert.equal(imu.length, 7 * 60);
    const expected = rowsOf(join(drive, "imu0/data.csv"))[1000].slice(4);
    assert.ok(imu.at(-1).slice(4).reduce((sum, value, i) => sum + value * expected[i], 0) > 50, "gravity has the simulator's sign");
  });

  await suite.test("opens a drive and the roads that release 0.1.0 stored", async (t) => {
    const { page } = await phone(t, null, []);
    const { url } = await serve(t);
    await page.goto(`${url}app.css`);
    await page.evaluate(storeAsReleased);
    await page.goto(url);
    await says(page, "#roads-state", /^1 road/);
    const recording = await saved(page, "Recording", folder);
    const files = unzipped(recording);
    assert.deepEqual(rowsOf(join(files, "live.csv"))[2].slice(0, 2), ["1700000002000000000", "48.000200000"]);
    assert.deepEqual(rowsOf(join(files, "live.csv"))[2].slice(10), ["7", "tracking", "", "", "", "", "", "", ""]);
    assert.deepEqual(["imu0", "gnss0", "cam0"].map((part) => rowsOf(join(files, part, "data.csv")).length), [5, 5, 5]);
    assert.equal(readFileSync(join(files, "cam0/data/1700000004000000000.jpg"), "utf8"), "jpeg");
    assert.match(wayfix("check", recording, "--without", "cam0,imu"), /gnss +5 /);
  });

  await suite.test("takes roads from a file or a download, over TLS", async (t) => {
    process.env.WAYFIX_CACHE = folder;
    const { page } = await phone(t, null, ALL, { ignoreHTTPSErrors: true, geolocation: { latitude: 48.1234, longitude: 11.5678 } });
    const replies = [{ status: 429 }, { body: readFileSync(map) }];
    await page.route("https://overpass-api.de/**", (route) => {
      assert.match(route.request().postDataJSON().data, /\(48\.09,11\.52,48\.15,11\.61\)/);
      return route.fulfill({ headers: { "access-control-allow-origin": "*" }, ...replies.shift() });
    });
    await page.goto((await serve(t, "--tls")).url);
    await page.click("#roads");
    const node = (id) => `<node id="${id}" lat="1.0${id}" lon="2"/>`;
    const clipped = `<osm>${[1, 2, 4, 5].map(node).join("")}<way id="999999">${[1, 2, 3, 4, 5].map((id) => `<nd ref="${id}"/>`).join("")}<tag k="highway" v="road"/></way></osm>`;
    for (const [buffer, words] of [[Buffer.from(clipped.slice(0, 99)), "not a whole"], [Buffer.from("\0\0\0\r\n\tOSMHeader"), "no XML"], [gzipSync(clipped), /^2 roads/]]) {
      await page.setInputFiles("#roads-file", { name: `${buffer.length}.osm`, mimeType: "text/xml", buffer });
      await says(page, "#roads-state", words);
    }
    for (const words of ["busy", "a pause", `${readFileSync(map, "utf8").split("<way").length + 1} roads`]) {
      if (words.endsWith("roads")) await page.evaluate(() => { const later = Date.now() + 30_000; Date.now = () => later; });
      await page.click("#roads-download");
      await says(page, "#roads-state", words);
    }
  });
});
