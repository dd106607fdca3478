// All meters, the troubled ones first. The gateway searches and pages, so the size of the fleet
// does not matter here.

import { getJson } from "./api.js";
import {
  el,
  fill,
  numberHeading,
  searchBox,
  select,
  table,
  textHeading,
  viewAddress,
} from "./dom.js";
import { badge, durationText, numberText, stateBadges } from "./format.js";
import { t } from "./words.js";

/** @import {Gateway, Meter, MeterList} from "./api.js" */
/** @import {App} from "./dom.js" */
/** @import {Tone} from "./format.js" */

const METERS_AT_A_TIME = 50;

/** Each shows the first of its points that a meter has. */
const VALUE_COLUMNS = [
  { name: "Energy", points: ["total_energy", "system1_energy"], places: 3 },
  { name: "Volume", points: ["pipe1_volume"], places: 2 },
  { name: "Supply", points: ["pipe1_temperature"], places: 1 },
  { name: "Return", points: ["pipe2_temperature"], places: 1 },
  { name: "Flow", points: ["pipe1_volume_flow"], places: 2 },
];

const STATUSES = [
  { value: "", text: t("Any state") },
  { value: "online", text: t("online") },
  { value: "offline", text: t("offline") },
  { value: "unread", text: t("unread") },
];

/** It outlives the view, so that coming back from a meter finds the list as it was. */
const filter = {
  search: "",
  status: "",
  offset: 0,
  /** @type {Map<string, string>} */
  labels: new Map(),
};

export class FleetView {
  /** @param {App} app */
  constructor(app) {
    this.app = app;
    this.summary = el("p.summary");
    this.list = el("div.fleet.card");
    this.position = el("span");
    this.previous = this.pagerButton(t("Previous"), -METERS_AT_A_TIME);
    this.next = this.pagerButton(t("Next"), METERS_AT_A_TIME);
    const pagerParts = [this.previous, this.position, this.next];
    this.pager = el("div.controls", { hidden: true }, pagerParts);

    const title = el("div.title", {}, el("h1", {}, t("Meters")), this.summary);
    this.element = el("div", {}, title, this.controls(), this.list, this.pager);
  }

  async refresh() {
    const offset = filter.offset;
    /** @type {MeterList} */
    const found = await getJson(["meters"], {
      search: filter.search,
      status: filter.status,
      offset,
      label: JSON.stringify(Object.fromEntries(filter.labels)),
      sort: "trouble",
      limit: METERS_AT_A_TIME,
    });
    fill(this.summary, countBadges(found));
    fillKeepingFocus(this.list, meterTable(this.app.gateway, found.meters));
    this.showPosition(found, offset);
  }

  controls() {
    const search = searchBox(t("Search"), filter.search, (text) => {
      filter.search = text;
      this.showFrom(0);
    });
    const statuses = select(t("State"), STATUSES, filter.status, (status) => {
      filter.status = status;
      this.showFrom(0);
    });
    const labels = [];
    for (const [key, values] of Object.entries(this.app.gateway.labels)) {
      labels.push(this.labelSelect(key, values));
    }
    return el("div.controls", {}, search, statuses, labels);
  }

  /**
   * @param {string} key
   * @param {string[]} values
   */
  labelSelect(key, values) {
    const choices = [{ value: "", text: `${key}: ${t("all")}` }];
    for (const value of values) {
      choices.push({ value, text: `${key}: ${value}` });
    }
    return select(key, choices, filter.labels.get(key) ?? "", (value) => {
      if (value) {
        filter.labels.set(key, value);
      } else {
        filter.labels.delete(key);
      }
      this.showFrom(0);
    });
  }

  /**
   * @param {string} text
   * @param {number} step
   */
  pagerButton(text, step) {
    const click = () => this.showFrom(Math.max(0, filter.offset + step));
    return el("button", { click }, text);
  }

  /** @param {number} offset */
  showFrom(offset) {
    filter.offset = offset;
    this.app.update();
  }

  /**
   * @param {MeterList} found
   * @param {number} offset
   */
  showPosition(found, offset) {
    const first = numberText(offset + 1);
    const last = numberText(offset + found.meters.length);
    const total = numberText(found.total);
    fill(this.position, `${first}–${last} ${t("of")} ${total}`);
    this.previous.toggleAttribute("disabled", offset === 0);
    this.next.toggleAttribute("disabled", found.next === null);
    this.pager.hidden = found.total <= METERS_AT_A_TIME && offset === 0;
  }
}

/** @param {MeterList} found */
function countBadges({ statuses, troubled }) {
  return [
    countBadge("good", t("online"), statuses.online),
    countBadge("bad", t("offline"), statuses.offline),
    countBadge("plain", t("unread"), statuses.unread),
    countBadge("warning", t("need attention"), troubled),
  ];
}

/**
 * @param {Tone} tone
 * @param {string} text
 * @param {number} count
 */
function countBadge(tone, text, count) {
  return count > 0 ? badge(tone, `${text}: ${numberText(count)}`) : null;
}

/**
 * Redrawing would take the keyboard's place away.
 * @param {HTMLElement} list
 * @param {HTMLElement} content
 */
function fillKeepingFocus(list, content) {
  const focused = document.activeElement;
  const href = list.contains(focused) ? focused?.getAttribute("href") : null;
  fill(list, content);
  const anchors = [...list.querySelectorAll("a")];
  const same = anchors.find((anchor) => anchor.getAttribute("href") === href);
  same?.focus({ preventScroll: true });
}

/**
 * @param {Gateway} gateway
 * @param {Meter[]} meters
 */
function meterTable(gateway, meters) {
  if (meters.length === 0) {
    return el("p", {}, t("No meter matches."));
  }
  const titles = figureTitles(gateway);
  const headings = [
    textHeading(t("Meter")),
    textHeading(t("State")),
    ...titles.map(numberHeading),
  ];
  const rows = meters.map((meter) => meterRow(meter, titles));
  return table(headings, rows);
}

/** @param {Gateway} gateway */
function figureTitles(gateway) {
  const titles = [];
  for (const { name, points } of VALUE_COLUMNS) {
    const unit = gateway.points[points[0]].unit;
    titles.push(`${t(name)}, ${t(unit)}`);
  }
  titles.push(t("Age"), t("Archive lag"));
  return titles;
}

/**
 * In the order of `figureTitles`.
 * @param {Meter} meter
 */
function figures(meter) {
  const values = meter.reading?.values ?? {};
  const texts = [];
  for (const { points, places } of VALUE_COLUMNS) {
    const point = points.find((point) => point in values);
    texts.push(point ? numberText(values[point], places) : "");
  }
  const lag = meter.archive_lag.hourly;
  texts.push(durationText(meter.age));
  texts.push(lag === undefined ? "" : durationText(lag));
  return texts;
}

/**
 * @param {Meter} meter
 * @param {string[]} titles a narrow screen shows them in each cell
 */
function meterRow(meter, titles) {
  const name = el("a", { href: viewAddress("meter", meter.name) }, meter.name);
  const model = meter.reading?.model ?? meter.driver;
  const about = [model, ...Object.values(meter.labels)].join(" · ");
  const cells = [
    el("td.name", {}, name, el("small", {}, about)),
    el("td.state", { title: meter.error }, stateBadges(meter)),
  ];
  for (const [index, text] of figures(meter).entries()) {
    cells.push(el("td.number", { "data-label": titles[index] }, text));
  }
  return el("tr", {}, cells);
}
