// The links: their load and errors, who calls them, and their latest frames.

import { getJson } from "./api.js";
import {
  el,
  fill,
  numberHeading,
  remark,
  searchBox,
  table,
  textHeading,
} from "./dom.js";
import { DASH, badge, numberText, timeText } from "./format.js";
import { t } from "./words.js";

/** @import {Caller, Link} from "./api.js" */
/** @import {App} from "./dom.js" */

/**
 * A link's seconds when its load was last worked out, and that load.
 * @typedef {{busy: number, running: number, load: number}} LoadSample
 */

const LINKS_SHOWN = 50;
const LOAD_PERIOD_SECONDS = 10;

export class LinksView {
  /** @param {App} app */
  constructor(app) {
    this.app = app;
    this.search = "";
    /** @type {Set<string>} */
    this.openFolds = new Set();
    /** @type {Map<string, LoadSample>} */
    this.loadSamples = new Map();
    this.list = el("div");

    const search = searchBox(t("Search"), undefined, (text) => {
      this.search = text;
      app.update();
    });
    const title = el("div.title", {}, el("h1", {}, t("Links")));
    const controls = el("div.controls", {}, search);
    this.element = el("div", {}, title, controls, this.list);
  }

  async refresh() {
    const query = { search: this.search, limit: LINKS_SHOWN };
    /** @type {{total: number, next: string | null, links: Link[]}} */
    const found = await getJson(["links"], query);
    // Someone is copying an identity or a frame.
    if (hasSelectedText(this.list)) {
      return;
    }
    const items = found.links.map((link) => this.linkCard(link));
    if (found.next) {
      const total = numberText(found.total);
      items.push(remark(`${LINKS_SHOWN} ${t("of")} ${total}`));
    }
    fill(this.list, items);
  }

  /** @param {Link} link */
  linkCard(link) {
    const sample = nextLoadSample(link, this.loadSamples.get(link.name));
    this.loadSamples.set(link.name, sample);

    const parts = [linkTitle(link)];
    if (link.error) {
      parts.push(el("p", {}, link.error));
    }
    parts.push(linkFigures(link, sample.load));
    if (link.unknown_callers.length > 0) {
      parts.push(
        el("h3", {}, t("Unknown callers")),
        remark(t("Copy the identity into a meter's caller key.")),
        unknownCallerTable(link),
      );
    }
    if (link.callers.length > 0) {
      parts.push(this.fold(link, t("Callers"), knownCallerTable));
    }
    parts.push(this.fold(link, t("Latest frames"), frameList));
    return el("section.card", {}, parts);
  }

  /**
   * It stays open across refreshes, and has content only while it is open.
   * @param {Link} link
   * @param {string} title
   * @param {(link: Link) => HTMLElement} makeContent
   */
  fold(link, title, makeContent) {
    const key = `${title} ${link.name}`;
    /** @param {Event} event */
    const click = (event) => {
      event.preventDefault();
      this.toggleFold(key);
    };
    const open = this.openFolds.has(key);
    const content = open ? makeContent(link) : null;
    return el("details", { open }, el("summary", { click }, title), content);
  }

  /** @param {string} key */
  toggleFold(key) {
    if (this.openFolds.has(key)) {
      this.openFolds.delete(key);
    } else {
      this.openFolds.add(key);
    }
    this.app.update();
  }
}

/** @param {HTMLElement} element */
function hasSelectedText(element) {
  const selection = getSelection();
  if (!selection || selection.isCollapsed) {
    return false;
  }
  return element.contains(selection.anchorNode);
}

/**
 * The load is over the last ten seconds or so; at first, and after a link has begun anew, it is
 * since the link began.
 * @param {Link} link
 * @param {LoadSample | undefined} last
 * @returns {LoadSample}
 */
function nextLoadSample(link, last) {
  const busy = link.busy_seconds;
  const running = link.running_seconds;
  let since = { busy: 0, running: 0 };
  if (last && running > last.running) {
    if (running - last.running < LOAD_PERIOD_SECONDS) {
      return last;
    }
    since = last;
  }
  // The busy time is summed over callers.
  const lines = Math.max(link.callers.length, 1);
  const load = (busy - since.busy) / (running - since.running) / lines;
  return { busy, running, load };
}

/** @param {Link} link */
function linkTitle(link) {
  const name = el("h2", {}, link.name);
  const state = link.error ? badge("bad", t("down")) : badge("good", t("up"));
  return el("div.title", {}, name, state, el("code", {}, link.url));
}

/**
 * @param {Link} link
 * @param {number} load from 0 to 1
 */
function linkFigures(link, load) {
  let requests = 0;
  const errors = [];
  for (const [outcome, count] of Object.entries(link.requests)) {
    requests += count;
    if (outcome !== "ok" && count > 0) {
      errors.push(`${t(outcome)}: ${numberText(count)}`);
    }
  }
  const percent = 100 * Math.min(load, 1);
  return el("div.figures", {}, [
    figure(t("Load"), `${numberText(percent, 0)} %`),
    figure(t("Requests"), numberText(requests)),
    figure(t("Errors"), errors.length > 0 ? errors.join(", ") : "0"),
    figure(t("Sent"), kilobytes(link.bytes_sent)),
    figure(t("Received"), kilobytes(link.bytes_received)),
  ]);
}

/**
 * @param {string} name
 * @param {string} value
 */
function figure(name, value) {
  return el("div", {}, el("small", {}, name), value);
}

/** @param {number} bytes */
function kilobytes(bytes) {
  return `${numberText(bytes / 1000, 1)} ${t("kB")}`;
}

/** @param {Link} link */
function unknownCallerTable(link) {
  const rows = link.unknown_callers.map((caller) =>
    el("tr", {}, callerCells(caller)),
  );
  return table(callerHeadings(), rows);
}

/** @param {Link} link */
function knownCallerTable(link) {
  const headings = callerHeadings();
  headings.push(numberHeading(t("Sent")), numberHeading(t("Received")));
  const rows = [];
  for (const caller of link.callers) {
    const sent = el("td.number", {}, kilobytes(caller.bytes_sent));
    const received = el("td.number", {}, kilobytes(caller.bytes_received));
    rows.push(el("tr", {}, callerCells(caller), sent, received));
  }
  return table(headings, rows);
}

function callerHeadings() {
  return [
    textHeading(t("Caller")),
    textHeading(t("Address")),
    textHeading(t("Last call")),
    numberHeading(t("Calls")),
  ];
}

/** @param {Caller} caller */
function callerCells({ caller, address, last_call, calls }) {
  return [
    el("td", {}, caller ? el("code", {}, caller) : t("said nothing")),
    el("td", {}, address ?? DASH),
    el("td.nowrap", {}, timeText(last_call)),
    el("td.number", {}, numberText(calls)),
  ];
}

/** @param {Link} link */
function frameList(link) {
  const lines = [];
  for (const frame of link.frames) {
    const time = timeText(frame.time, undefined, { timeStyle: "medium" });
    lines.push(`${time} ${frame.direction} ${frame.text}`);
  }
  return el("pre", {}, lines.join("\n"));
}
