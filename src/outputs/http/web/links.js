// The links: their load and errors, who calls them, and their latest frames.

import { api, el, fill, table } from "./dom.js";
import { badge, moment, number } from "./format.js";
import { t } from "./words.js";

const SHOWN = 50;
const kilobytes = (/** @type {number} */ bytes) =>
  `${number(bytes / 1000, 1)} ${t("kB")}`;

/** @param {any[]} callers @param {boolean} areKnown */
function callerTable(callers, areKnown) {
  const row = (/** @type {any} */ caller) =>
    el(
      "tr",
      {},
      el(
        "td",
        {},
        caller.caller ? el("code", {}, caller.caller) : t("said nothing"),
      ),
      el("td", {}, caller.address ?? "—"),
      el("td.nowrap", {}, moment(caller.last_call)),
      el("td.number", {}, number(caller.calls)),
      areKnown &&
        [caller.bytes_sent, caller.bytes_received].map((bytes) =>
          el("td.number", {}, kilobytes(bytes)),
        ),
    );
  const headings = [
    t("Caller"),
    t("Address"),
    t("Last call"),
    `#${t("Calls")}`,
  ];
  return table(
    areKnown ? [...headings, `#${t("Sent")}`, `#${t("Received")}`] : headings,
    callers.map(row),
  );
}

/**
 * @param {import("./dom.js").Page} page
 * @returns {import("./dom.js").View}
 */
export function links(page) {
  let search = "";
  const list = el("div");
  /** The folds that are open. @type {Set<string>} */
  const opened = new Set();
  /** @type {Map<string, {busy: number, running: number, load: number}>} */
  const earlier = new Map();

  /** Over the last ten seconds or so; at first, since the link began. @param {any} link */
  function load(link) {
    const last = earlier.get(link.name) ?? {
      busy: 0,
      running: -Infinity,
      load: 0,
    };
    if (
      link.running_seconds - last.running < 10 &&
      link.running_seconds > last.running
    )
      return last.load;
    const since =
      last.running > 0 && link.running_seconds > last.running
        ? last
        : { busy: 0, running: 0 };
    const share =
      (link.busy_seconds - since.busy) /
      (link.running_seconds - since.running) /
      Math.max(link.callers.length, 1);
    earlier.set(link.name, {
      busy: link.busy_seconds,
      running: link.running_seconds,
      load: share,
    });
    return share;
  }

  /** @param {string} link @param {string} title @param {() => HTMLElement} content */
  function fold(link, title, content) {
    const key = `${title} ${link}`;
    const click = (/** @type {Event} */ event) => {
      event.preventDefault();
      if (!opened.delete(key)) opened.add(key);
      page.update();
    };
    return el(
      "details",
      { open: opened.has(key) },
      el("summary", { click }, title),
      opened.has(key) && content(),
    );
  }

  /** @param {any} link */
  function describe(link) {
    const failures = Object.entries(link.requests).filter(
      ([outcome, count]) => outcome !== "ok" && count > 0,
    );
    const figures = [
      [t("Load"), `${number(100 * Math.min(load(link), 1), 0)} %`],
      [
        t("Requests"),
        number(
          Object.values(link.requests).reduce((sum, count) => sum + count, 0),
        ),
      ],
      [
        t("Errors"),
        failures
          .map(([outcome, count]) => `${t(outcome)}: ${number(count)}`)
          .join(", ") || "0",
      ],
      [t("Sent"), kilobytes(link.bytes_sent)],
      [t("Received"), kilobytes(link.bytes_received)],
    ];
    const frame = (/** @type {any} */ frame) =>
      `${moment(frame.time, undefined, { timeStyle: "medium" })} ${frame.direction} ${frame.text}`;
    const hint = el(
      "p.quiet",
      {},
      t("Copy the identity into a meter's caller key."),
    );
    return el(
      "section.card",
      {},
      el(
        "div.title",
        {},
        el("h2", {}, link.name),
        link.error ? badge("bad", t("down")) : badge("good", t("up")),
        el("code", {}, link.url),
      ),
      link.error && el("p", {}, link.error),
      el(
        "div.figures",
        {},
        figures.map(([name, value]) =>
          el("div", {}, el("small", {}, name), value),
        ),
      ),
      link.unknown_callers.length > 0 && [
        el("h3", {}, t("Unknown callers")),
        hint,
        callerTable(link.unknown_callers, false),
      ],
      link.callers.length > 0 &&
        fold(link.name, t("Callers"), () => callerTable(link.callers, true)),
      fold(link.name, t("Latest frames"), () =>
        el("pre", {}, link.frames.map(frame).join("\n")),
      ),
    );
  }

  async function refresh() {
    const found = await api(["links"], { search, limit: SHOWN });
    // Someone is copying an identity or a frame.
    if (
      getSelection()?.isCollapsed === false &&
      list.contains(getSelection()?.anchorNode ?? null)
    )
      return;
    fill(
      list,
      found.links.map(describe),
      found.next &&
        el("p.quiet", {}, `${SHOWN} ${t("of")} ${number(found.total)}`),
    );
  }
  const input = (/** @type {any} */ event) => {
    search = event.target.value;
    page.update();
  };
  const box = el("input", {
    type: "search",
    placeholder: t("Search"),
    "aria-label": t("Search"),
    input,
  });
  return {
    element: el(
      "div",
      {},
      el("div.title", {}, el("h1", {}, t("Links"))),
      el("div.controls", {}, box),
      list,
    ),
    refresh,
  };
}
