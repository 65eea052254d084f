import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export const PROGRAM = process.env.WAYFIX_PROGRAM ?? "build/wayfix";
export const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };

export const wayfix = (...words) => execFileSync(PROGRAM, words, { encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });

export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "wayfix-web-"));
  test.after(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function browser(test, args = []) {
  const executablePath = process.env.CHROMIUM ??
    process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  // The benchmark confines all of the browser's processes to one core.
  const core = process.env.BROWSER_CORE;
  const pin = (cores) => core && execFileSync("taskset", ["-pc", cores, `${process.pid}`]);
  pin(core);
  const launched = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", ...args] });
  pin(`0-${cpus().length - 1}`);
  test.after(() => launched.close());
  return launched;
}

/** The errors of a page, as they come. */
export function errorsOf(page) {
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  return errors;
}
