import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { PHONE, browser, errorsOf, scratch, wayfix } from "./support.js";

test("the report works offline on a phone's screen", async (t) => {
  const folder = scratch(t);
  const name = "<img src=x onerror=alert(1)>";
  const drive = join(folder, name);
  wayfix("simulate", "-o", drive, "--seconds", "10");
  wayfix("run", drive, "-o", join(folder, "out"), "--truth", join(drive, "truth.csv"));
  const page = await (await browser(t)).newPage(PHONE);
  const errors = errorsOf(page);
  const asked = [];
  await page.route(/^https?:/, (route) => {
    asked.push(route.request().url());
    return route.fulfill({ status: 204 });
  });
  await page.goto(pathToFileURL(join(folder, "out/report.html")).href);

  assert.equal(await page.textContent("h1"), `wayfix: ${name}`);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 390));
  assert.deepEqual(await page.locator("#plots b").allTextContents(),
    ["Lane, from the left", "Error (m)", "95% radius (m)", "Speed (m/s)", "To the painted lines (m)", "Features"]);
  assert.ok(await page.locator("#plots rect[fill='#0b63ce']").count() > 0);
  assert.ok(await page.locator("#frames polyline").count() >= 6);
  const speeds = page.locator("#plots figure").nth(3);
  assert.deepEqual((await speeds.locator("span").allTextContents()).map((text) => text.split(" ")[0]), ["smoothed", "video", "gnss"]);
  assert.deepEqual(await speeds.locator(".time").allTextContents(), ["0 s", "2 s", "4 s", "6 s", "8 s"]);
  assert.equal(await page.locator("#frames image").count(), 6);
  assert.ok(await page.locator("#frames circle[fill='#ff2d4a']").count() > 0);

  const shown = async () => [await page.locator(".vehicle").getAttribute("style"), await page.textContent("#plots")];
  const before = await shown();
  await page.locator("#time").fill("8");
  (await shown()).forEach((now, i) => assert.notEqual(now, before[i]));
  assert.match(await page.textContent("#place"), /^\d{4}-.* UTC . -?\d+\.\d{6}, -?\d+\.\d{6} . .+ . lane \d of \d/);
  assert.ok((await page.locator("#opening").boundingBox()).y < 200);
  await page.locator("#map").tap({ position: { x: 180, y: 200 } });
  assert.notEqual(await page.textContent("#clock"), "8.0 s");
  await page.locator("#plots svg").first().tap();
  assert.match(await page.textContent("#clock"), /^(4\.[89]|5\.0) s/);
  assert.deepEqual([errors, asked], [[], []]);

  assert.match(await page.textContent("#map-notice"), /^Online tiles cannot be shown/);
  await page.route("http://localhost/report.html", (route) => route.fulfill({ path: join(folder, "out/report.html") }));
  await page.goto("http://localhost/report.html");
  await page.locator(".leaflet-control-layers-toggle").tap();
  const [tile] = await Promise.all([page.waitForRequest(/tile\.openstreetmap\.org/), page.getByText("Online tiles (asks").click()]);
  assert.equal(tile.headers().referer, "http://localhost/");
  assert.match(await page.textContent(".leaflet-control-attribution"), /OpenStreetMap contributors/);
});
