// What a new user of the phone app runs into.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ALL, phone, says, serve } from "./phone.js";
import { playSamples, useVirtualTime } from "./virtual-time.js";

const ROAD = '<osm><node id="1" lat="10" lon="2"/><node id="2" lat="10.01" lon="2"/><way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/></way></osm>';
const file = (text) => ({ name: "map.osm", mimeType: "text/xml", buffer: Buffer.from(text) });
/** Northwards at 30 m/s. */
const fixAt = (second, ageMs = 0) => [1000 * second, "fix", [48 + 30 * second / 111_200, 11, 500, 4, 0, 30, 0, ageMs]];
const seconds = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const storedFixes = (page) => page.evaluate(async () => {
  const { storedChunks, storedDrives } = await import("./store.js");
  return Promise.all((await storedDrives()).map(async ({ id }) => (await storedChunks(id)).flatMap((chunk) => chunk.fixes).length));
});

test("the phone app's mishaps", async (suite) => {
  const { url } = await serve(suite);
  const open = async (t, permissions, options) => {
    const opened = await phone(t, null, permissions, options);
    opened.context.on("dialog", (dialog) => dialog.accept());
    await useVirtualTime(opened.page);
    await opened.page.goto(url);
    await says(opened.page, "#roads-state", /^0 roads/);
    return opened;
  };

  await suite.test("with GPS alone it coasts, ignores a cached fix and a far town's roads, and is safe from a second tab", async (t) => {
    const { page, context } = await open(t, ["geolocation"]);
    await says(page, "#needs", "needs the camera and the roads. This phone has no roads yet");
    await page.setInputFiles("#roads-file", file(ROAD));
    await says(page, "#needs", "This phone has roads");
    await page.click("#start");
    await playSamples(page, [fixAt(1, 600_000), ...seconds(2, 20).map((second) => fixAt(second))]);
    await says(page, "#status", "tracking");
    await says(page, "#notices li", "of another place");
    await says(page, "#lane", "there are no roads of this place");
    await playSamples(page, [[26_000, "nothing"]]);
    await says(page, "#status", "coasting");
    await says(page, "#figures", /^10\d km\/h, within \d\d+ m; no GPS for 6 s$/);

    while ((await storedFixes(page))[0] !== 19) await page.waitForTimeout(100);
    const second = await context.newPage();
    await second.goto(url);
    await says(second, "#notices li", "being recorded in another tab");
    await second.click("#save");
    await says(second, "#drives li", "being recorded in another tab");
    assert.deepEqual(await second.locator("#drives button").evaluateAll((all) => all.map((one) => [one.textContent, one.disabled])),
      [["Track (GPX)", false], ["Recording (ZIP)", false], ["Delete", true]]);
    await second.close();
    await playSamples(page, seconds(27, 34).map((one) => fixAt(one)));
    await says(page, "#status", "tracking");
  });

  await suite.test("with the location off it says so, and saves no empty track", async (t) => {
    const { page } = await open(t, ALL.slice(1));
    await page.click("#start");
    await playSamples(page, [[100, "noLocation"], ...seconds(20, 40).map((i) => [10 * i, "imu", [0, 0, 0, 0, 0, 9.8]])]);
    await says(page, "#notices li", "gives no location");
    await page.click("#stop");
    await page.click("#save");
    await page.getByRole("button", { name: "Track" }).click();
    await says(page, "#drives [role=alert]", "has no position");
  });

  await suite.test("with all sensors refused it stores nothing, and held sideways each notice can be read and dismissed", async (t) => {
    const { page } = await phone(t, null, []);
    await page.addInitScript(() => { DeviceMotionEvent.requestPermission = async () => "denied"; });
    await page.goto(url);
    await page.click("#start");
    for (const what of ["camera was", "motion sensors were", "location was"]) await says(page, "#notices li", `The ${what} refused`);
    await page.click("#stop");
    await says(page, "#status", "stopped");
    await says(page, "#notices li", "no drive was stored");
    assert.deepEqual(await storedFixes(page), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollHeight <= innerHeight));
    assert.ok(await page.locator("#notices").evaluate((list) => list.scrollHeight <= list.clientHeight));
    for (let left = await page.locator("#notices li").count(); left > 0; --left) await page.getByRole("button", { name: "Dismiss" }).first().click();
    assert.equal(await page.locator("#notices li").count(), 0);
  });

  await suite.test("a download is sent once and can be cancelled, and a file can be chosen again", async (t) => {
    const { page } = await open(t, ALL, { geolocation: { latitude: 10, longitude: 2 } });
    const asked = [];
    await page.route("https://overpass-api.de/**", (route) => asked.push(route));
    const download = async () => {
      const before = asked.length;
      await page.locator("#roads-download").evaluate((button) => [1, 2, 3].forEach(() => button.click()));
      while (asked.length === before) await page.waitForTimeout(20);
    };
    await page.click("#roads");
    await download();
    await page.click("#roads-cancel");
    await says(page, "#roads-state", "was cancelled");
    await download();
    await asked[1].abort();
    await says(page, "#roads-state", "cannot be reached");
    await download();
    await page.click("#roads-forget");
    await page.locator("#roads-cancel").waitFor({ state: "hidden" });
    await asked[2].fulfill({ headers: { "access-control-allow-origin": "*" }, body: ROAD.replace('way id="1"', 'way id="2"') });
    await says(page, "#roads-state", /^0 roads/);
    assert.equal(asked.length, 3);

    for (const [text, words] of [[ROAD, /^1 road is/], [ROAD.replace('"road"', '"footway"'), "no roads for cars"], [ROAD.replace(/<node.*?>/g, ""), "without their nodes"], ["\x1f\x8b", "not a whole"]]) {
      await page.setInputFiles("#roads-file", file(text));
      await says(page, "#roads-state", words);
      assert.equal(await page.inputValue("#roads-file"), "");
    }
  });
});
