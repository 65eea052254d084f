// The service worker: it keeps the app's files, and answers from them first.

const scope = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const CACHE = `wayfix ${scope.registration.scope}`;

async function keepFiles() {
  const names = (await (await fetch("files.txt", { cache: "reload" })).text()).split("\n").filter(Boolean);
  await (await caches.open(CACHE)).addAll(["./", ...names].map((name) => new Request(name, { cache: "reload" })));
}

scope.addEventListener("install", (event) => event.waitUntil(keepFiles()));
scope.addEventListener("fetch", (event) => {
  if (!event.request.url.startsWith(scope.registration.scope)) return;
  event.respondWith(caches.match(event.request, { cacheName: CACHE, ignoreSearch: true }).then((kept) => kept ?? fetch(event.request)));
});
