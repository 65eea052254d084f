import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { PHONE, browser, errorsOf, scratch, wayfix } from "./support.js";

/** Opens a page from the disk, and keeps what it asks of the network. */
async function open(t, file) {
  const page = await (await browser(t)).newPage(PHONE);
  const troubles = errorsOf(page);
  await page.route(/^https?:/, (route) => {
    troubles.push(route.request().url());
    return route.abort();
  });
  await page.goto(pathToFileURL(file).href);
  return { page, troubles };
}

test("a batch's index has a map, the worst places with their pictures, and a list of any length", async (t) => {
  const folder = scratch(t);
  const drive = join(folder, "survey");
  wayfix("simulate", "-o", drive, "--scene", "rough", "--seconds", "16", "--traffic", "0");
  // Short drives westwards, of which one is longer.
  let table = "vehicle,time,lat,lon\n";
  for (let van = 0; van < 205; ++van) {
    for (let second = 0; second < (van === 77 ? 12 : 6); ++second) table += `van${van},${1.7e9 + second},47.50003,${9.5016 - second * 1.3e-4}\n`;
  }
  writeFileSync(join(folder, "vans.csv"), table);
  wayfix("batch", drive, join(folder, "vans.csv"), "-o", join(folder, "out"), "--map", join(drive, "map.osm"));
  assert.match(readFileSync(join(folder, "out/bumps.csv"), "utf8"), /,survey\/road-photos\/\d+\.jpg,/);

  const { page, troubles } = await open(t, join(folder, "out/index.html"));
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 390));
  assert.match(await page.textContent("#key"), /^Roughness/);
  await page.getByLabel("Speed").click();
  assert.match(await page.textContent("#key"), /^Speed \(km\/h\).*80 or more$/);
  assert.ok(await page.locator("#worst img").evaluate((image) => image.naturalWidth) > 400);
  await page.locator("#worst button").click();
  await page.locator("#map").click();
  assert.match(await page.textContent(".leaflet-popup"), /way 1\): 1 pass along it at (29|30|31) km\/h; 205 passes against it at 3[456] km\/h/);

  const rows = page.locator("#drives tbody tr:visible");
  assert.equal(await rows.count(), 200);
  await page.click("#more");
  assert.equal(await rows.count(), 206);
  for (let i = 0; i < 2; ++i) await page.getByRole("button", { name: "Minutes" }).click();
  assert.match((await rows.locator("a").allTextContents()).slice(0, 2).join(), /^survey,vans-van77-/);
  await page.fill("#filter", "van204");
  assert.equal(await rows.count(), 1);

  await page.goto(pathToFileURL(join(folder, "out/survey/report.html")).href);
  assert.match(await page.textContent("#condition"), /measured on 0\.1\d km.*Bumps: 1\./s);
  assert.equal(await page.locator("img[alt='The road before a bump']").count(), 1);
  assert.match(await page.textContent(".leaflet-control-layers-overlays"), /Roughness.*Bumps/s);
  assert.deepEqual(troubles, []);
});
