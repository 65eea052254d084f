import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { serve } from "./phone.js";
import { scratch, wayfix } from "./support.js";

test("wayfix serve", async (suite) => {
  const map = join(scratch(suite), "map.osm");
  writeFileSync(map, '<osm version="0.6"><node id="1" lat="10" lon="2"/><node id="2" lat="10.01" lon="2"/><way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/></way></osm>');
  const { port, hostname } = new URL((await serve(suite, "--map", map, "--name", "car.example")).url);
  const status = (path, method = "GET", headers = {}) => new Promise((resolve) =>
    request({ hostname, port, path, method, headers, agent: false }, (reply) => resolve(reply.resume().statusCode)).on("error", () => resolve("closed")).end());

  await suite.test("gives the app and the map, and nothing else", async () => {
    assert.equal(hostname, "127.0.0.1");
    for (const path of ["/", "/core.wasm", "/map.osm"]) assert.equal(await status(path), 200);
    for (const path of ["/../wayfix", "/%2e%2e/CMakeCache.txt", "/truth.csv", `/${map}`, "/tsconfig.json"]) assert.equal(await status(path), 404);
    assert.equal(await status("/", "PUT"), 405);
    assert.equal(await status("/", "HEAD"), 200);
    assert.equal(await status("/app.css", "GET", { range: "bytes=900000-999999" }), 200);
    assert.throws(() => wayfix("serve", "--port", port), /port may be in use/);
  });

  await suite.test("answers to its own names only", async () => {
    for (const host of [`localhost:${port}`, `[::1]:${port}`, "CAR.example."]) assert.equal(await status("/map.osm", "GET", { host }), 200);
    for (const host of ["other.example", `localhost.other.example:${port}`, "127.0.0.1.other.example"]) assert.equal(await status("/map.osm", "GET", { host }), 403);
  });

  await suite.test("refuses what is too large", async () => {
    const headers = (count) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`x-${i}`, "a".repeat(1000)]));
    assert.equal(await status("/", "GET", headers(8)), 200);
    assert.ok([431, "closed"].includes(await status("/", "GET", headers(40))));
    assert.equal(await status("/", "GET", { "content-length": "1000000" }), 413);
  });

  await suite.test("is not held up by slow clients, and ends them", async () => {
    const slow = await Promise.all(Array.from({ length: 300 }, async () => {
      const socket = connect(Number(port), hostname).on("error", () => {}).resume();
      const closed = new Promise((resolve) => socket.on("close", resolve));
      await once(socket, "connect");
      socket.write("GET / HTTP/1.1\r\nX-Slow: ");
      return { socket, closed };
    }));
    const drip = setInterval(() => slow.forEach(({ socket }) => socket.write("a")), 500);
    assert.equal(await status("/"), 200);
    await Promise.all(slow.map(({ closed }) => closed));
    clearInterval(drip);
  });
});
