/** What the user should know. Each notice can be dismissed, and then stays away until the next drive. */
export class Notices {
  #list;
  /** @type {Map<string, HTMLElement>} */ #shown = new Map();

  /** @param {HTMLElement} list */
  constructor(list) {
    this.#list = list;
  }

  /** @param {string} text */
  add(text) {
    if (this.#shown.has(text)) return;
    const item = Object.assign(document.createElement("li"), { textContent: text });
    item.append(Object.assign(document.createElement("button"), { ariaLabel: "Dismiss", onclick: () => item.remove() }));
    this.#shown.set(text, this.#list.appendChild(item));
  }

  /** For one that no longer holds. @param {string} text */
  withdraw(text) {
    this.#shown.get(text)?.remove();
    this.#shown.delete(text);
  }

  clear() {
    this.#shown.clear();
    this.#list.replaceChildren();
  }
}
