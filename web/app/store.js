// What the phone keeps: the drives, a second at a time, and the roads.

export const FORMAT = 1;

/** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
const answer = (request) => new Promise((resolve, reject) => {
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
});

/** @type {Promise<IDBDatabase> | undefined} */
let opened;

function database() {
  if (opened) return opened;
  const request = indexedDB.open("wayfix", FORMAT);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("drives", { keyPath: "id" });
    request.result.createObjectStore("chunks", { keyPath: ["drive", "number"] });
    request.result.createObjectStore("roads");
  };
  return opened = answer(request);
}

/** All of the change is stored, or none. @param {(store: (name: string) => IDBObjectStore) => void} change @returns {Promise<void>} */
async function write(change) {
  const transaction = (await database()).transaction(["drives", "chunks", "roads"], "readwrite");
  change((name) => transaction.objectStore(name));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve();
    transaction.onabort = () => reject(transaction.error);
  });
}

const reading = async (/** @type {string} */ name) => (await database()).transaction(name).objectStore(name);
const chunksRange = (/** @type {number} */ id) => IDBKeyRange.bound([id, 0], [id, Infinity]);

/** @returns {Promise<Drive[]>} */
export const storedDrives = async () => answer((await reading("drives")).getAll());
/** @param {number} id @returns {Promise<Chunk[]>} */
export const storedChunks = async (id) => answer((await reading("chunks")).getAll(chunksRange(id)));
/** @returns {Promise<Way[]>} */
export const storedRoads = async () => await answer((await reading("roads")).get("ways")) ?? [];

/** @param {Way[]} ways */
export const storeRoads = (ways) => write((store) => store("roads").put(ways, "ways"));
/** @param {Drive} drive @param {Chunk} chunk */
export const storeChunk = (drive, chunk) => write((store) => {
  store("drives").put(drive);
  store("chunks").put(chunk);
});

const LOCK = "wayfix-drive-";

/** Marks a drive as running, for all tabs, until `work` is done or its tab is gone. @param {number} id @param {() => Promise<unknown>} work */
export const whileRunning = (id, work) => navigator.locks?.request(LOCK + id, work) ?? work();
/** Their ids. */
export async function runningDrives() {
  const { held = [] } = await navigator.locks?.query() ?? {};
  return new Set(held.flatMap(({ name = "" }) => name.startsWith(LOCK) ? [Number(name.slice(LOCK.length))] : []));
}

/** @param {number} id */
export async function deleteDrive(id) {
  if ((await runningDrives()).has(id)) throw new Error("it is still being recorded in another tab");
  await write((store) => {
    store("drives").delete(id);
    store("chunks").delete(chunksRange(id));
  });
}
