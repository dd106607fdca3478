// Builds the page from elements and text nodes only, so that no name or label is ever read as
// markup.

/** @import {Gateway} from "./api.js" */

/**
 * What is null, undefined or false is left out.
 * @typedef {Node | string | number | null | undefined | false} Child
 */

/**
 * What a view gives the app.
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {() => Promise<void>} refresh brings the element up to date
 * @property {() => void} [leave] frees what would outlive the element
 */

/**
 * What the app gives a view.
 * @typedef {object} App
 * @property {Gateway} gateway as of the latest update
 * @property {() => Promise<void>} update asks for a refresh
 */

/** @typedef {{text: string, isNumber: boolean}} Heading */
/** @typedef {{value: string, text: string}} Choice */

/** @param {unknown} value */
function isLeftOut(value) {
  return value === null || value === undefined || value === false;
}

/**
 * Makes an element.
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
    if (typeof value === "function") {
      element.addEventListener(key, value);
    } else if (!isLeftOut(value)) {
      element.setAttribute(key, value);
    }
  }
  fill(element, ...children);
  return element;
}

/**
 * Replaces an element's children.
 * @param {HTMLElement} element
 * @param {(Child | Child[])[]} children
 */
export function fill(element, ...children) {
  const nodes = [];
  for (const child of children.flat()) {
    if (!isLeftOut(child)) {
      nodes.push(child instanceof Node ? child : String(child));
    }
  }
  element.replaceChildren(...nodes);
}

/**
 * @param {string} text
 * @returns {Heading}
 */
export function textHeading(text) {
  return { text, isNumber: false };
}

/**
 * @param {string} text
 * @returns {Heading}
 */
export function numberHeading(text) {
  return { text, isNumber: true };
}

/**
 * @param {Heading[]} headings
 * @param {HTMLElement[]} rows
 */
export function table(headings, rows) {
  const head = el("thead", {}, el("tr", {}, headings.map(headingCell)));
  const body = el("tbody", {}, rows);
  return el("div.scroll", {}, el("table", {}, head, body));
}

/** @param {Heading} heading */
function headingCell({ text, isNumber }) {
  return el(isNumber ? "th.number" : "th", { scope: "col" }, text);
}

/**
 * @param {string} title
 * @param {(Child | Child[])[]} children
 */
export function card(title, ...children) {
  return el("section.card", {}, el("h2", {}, title), ...children);
}

/** @param {string} text */
export function remark(text) {
  return el("p.quiet", {}, text);
}

/**
 * @param {string} label
 * @param {Choice[]} choices
 * @param {string} chosen the value that is chosen at first
 * @param {(value: string) => void} onChoice
 */
export function select(label, choices, chosen, onChoice) {
  const options = choices.map(({ value, text }) =>
    el("option", { value, selected: value === chosen }, text),
  );
  const change = valueListener(onChoice);
  return el("select", { "aria-label": label, change }, options);
}

/**
 * @param {string} label
 * @param {string | undefined} value what it holds at first
 * @param {(text: string) => void} onInput
 */
export function searchBox(label, value, onInput) {
  return el("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    value,
    input: valueListener(onInput),
  });
}

/**
 * An event listener that passes on the value of its field.
 * @param {(value: string) => void} onValue
 * @returns {(event: Event) => void}
 */
export function valueListener(onValue) {
  return (event) => {
    const field = /** @type {HTMLInputElement} */ (event.target);
    onValue(field.value);
  };
}

/**
 * The address of a view of this page.
 * @param {string[]} parts
 */
export function viewAddress(...parts) {
  return `#/${parts.map(encodeURIComponent).join("/")}`;
}
