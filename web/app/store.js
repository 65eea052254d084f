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
/** @param {number} id */
export const deleteDrive = (id) => write((store) => {
  store("drives").delete(id);
  store("chunks").delete(chunksRange(id));
});
