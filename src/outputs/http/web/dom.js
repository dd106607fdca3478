// Builds the page from elements and text nodes only, so that no name or label is ever read as markup.

/** @typedef {Node | string | number | null | undefined | false} Child */

/**
 * @param {string} tag with classes after dots, as in `td.number`
 * @param {Record<string, any>} attributes a function becomes an event listener
 * @param {(Child | Child[])[]} children
 * @returns {HTMLElement}
 */
export function el(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key, value);
    else if (value !== undefined && value !== null && value !== false)
      element.setAttribute(key, value);
  }
  return fill(element, ...children);
}

/**
 * @param {HTMLElement} element
 * @param {(Child | Child[])[]} children
 */
export function fill(element, ...children) {
  const shown = children
    .flat()
    .filter(
      (child) => child !== null && child !== undefined && child !== false,
    );
  element.replaceChildren(
    ...shown.map((child) => (child instanceof Node ? child : String(child))),
  );
  return element;
}

/**
 * A heading that begins with `#` is of a column of numbers.
 * @param {string[]} headings
 * @param {HTMLElement[]} rows
 */
export function table(headings, rows) {
  const heading = (/** @type {string} */ text) =>
    el(
      text.startsWith("#") ? "th.number" : "th",
      { scope: "col" },
      text.replace(/^#/, ""),
    );
  const head = el("thead", {}, el("tr", {}, headings.map(heading)));
  return el("div.scroll", {}, el("table", {}, head, el("tbody", {}, rows)));
}

/**
 * @param {string} title
 * @param {(Child | Child[])[]} children
 */
export function card(title, ...children) {
  return el("section.card", {}, el("h2", {}, title), ...children);
}

/**
 * @param {string} label
 * @param {[string, string][]} options each a value and its text
 * @param {string} chosen
 * @param {(value: string) => void} choose
 */
export function select(label, options, chosen, choose) {
  const change = (/** @type {any} */ event) => choose(event.target.value);
  const items = options.map(([value, text]) =>
    el("option", { value, selected: value === chosen }, text),
  );
  return el("select", { "aria-label": label, change }, items);
}

/**
 * The address of an API route. Parameters that are empty are left out.
 * @param {string[]} path
 * @param {Record<string, any>} query
 */
export function route(path, query = {}) {
  const given = Object.entries(query).filter(
    ([, value]) => value !== undefined && value !== "",
  );
  return `api/v1/${path.map(encodeURIComponent).join("/")}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

/**
 * @param {string[]} path
 * @param {Record<string, any>} query
 * @returns {Promise<any>}
 */
export async function api(path, query = {}) {
  // An address with a user and a password in it cannot be fetched from.
  const address = new URL(
    route(path, query),
    location.origin + location.pathname,
  );
  const response = await fetch(address, {
    signal: AbortSignal.timeout(15_000),
  });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

/**
 * The address of a view of this page.
 * @param {string[]} parts
 */
export function view(...parts) {
  return `#/${parts.map(encodeURIComponent).join("/")}`;
}

/**
 * What a view gives the page: its element, and how to bring it up to date.
 * @typedef {{element: HTMLElement, refresh: () => Promise<void>, leave?: () => void}} View
 * What the page gives a view: `/api/v1/gateway`, and a way to ask for a refresh.
 * @typedef {{gateway: any, update: () => void}} Page
 */
