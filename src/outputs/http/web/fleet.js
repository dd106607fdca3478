// All meters, the troubled ones first. The gateway searches and pages, so the size of the fleet does not matter here.

import { api, el, fill, select, table, view } from "./dom.js";
import { alarms, badge, number, span, state } from "./format.js";
import { t } from "./words.js";

const PAGE = 50;
/** A heading, the points that can fill it, and decimal places. @type {[string, string[], number][]} */
const COLUMNS = [
  ["Energy", ["total_energy", "system1_energy"], 3],
  ["Volume", ["pipe1_volume"], 2],
  ["Supply", ["pipe1_temperature"], 1],
  ["Return", ["pipe2_temperature"], 1],
  ["Flow", ["pipe1_volume_flow"], 2],
];

// It outlives the view, so that coming back from a meter finds the list as it was.
const filter = {
  search: "",
  status: "",
  offset: 0,
  labels: /** @type {Map<string, string>} */ (new Map()),
};

/** @param {any} meter @param {string[]} headings */
function row(meter, headings) {
  const values = meter.reading?.values ?? {};
  const cells = COLUMNS.map(([, points, places]) => {
    const point = points.find((point) => point in values);
    return point ? number(values[point], places) : "";
  });
  cells.push(
    span(meter.age),
    "hourly" in meter.archive_lag ? span(meter.archive_lag.hourly) : "",
  );
  const about = [
    meter.reading?.model ?? meter.driver,
    ...Object.values(meter.labels),
  ].join(" · ");
  return el(
    "tr",
    {},
    el(
      "td.name",
      {},
      el("a", { href: view("meter", meter.name) }, meter.name),
      el("small", {}, about),
    ),
    el("td.state", { title: meter.error }, state(meter), alarms(meter)),
    cells.map((text, index) =>
      el("td.number", { "data-label": headings[index] }, text),
    ),
  );
}

/**
 * @param {import("./dom.js").Page} page
 * @returns {import("./dom.js").View}
 */
export function fleet(page) {
  const change = (/** @type {Partial<typeof filter>} */ changes) => {
    Object.assign(filter, { offset: 0 }, changes);
    page.update();
  };
  const input = (/** @type {any} */ event) =>
    change({ search: event.target.value });
  /** @type {[string, string][]} */
  const states = [
    ["", t("Any state")],
    ["online", t("online")],
    ["offline", t("offline")],
    ["unread", t("unread")],
  ];
  const labels = Object.entries(page.gateway.labels).map(([key, values]) => {
    const choices = values.map((/** @type {string} */ value) => [
      value,
      `${key}: ${value}`,
    ]);
    return select(
      key,
      [["", `${key}: ${t("all")}`], ...choices],
      filter.labels.get(key) ?? "",
      (value) => {
        if (value) filter.labels.set(key, value);
        else filter.labels.delete(key);
        change({});
      },
    );
  });
  const controls = el(
    "div.controls",
    {},
    el("input", {
      type: "search",
      placeholder: t("Search"),
      "aria-label": t("Search"),
      value: filter.search,
      input,
    }),
    select(t("State"), states, filter.status, (status) => change({ status })),
    labels,
  );
  const [summary, list, position] = [
    el("p.summary"),
    el("div.fleet.card"),
    el("span"),
  ];
  const turn = (/** @type {string} */ text, /** @type {number} */ step) =>
    el(
      "button",
      { click: () => change({ offset: Math.max(0, filter.offset + step) }) },
      text,
    );
  const [previous, next] = [turn(t("Previous"), -PAGE), turn(t("Next"), PAGE)];
  const pager = el("div.controls", { hidden: true }, previous, position, next);

  async function refresh() {
    const { search, status, offset } = filter;
    const label = JSON.stringify(Object.fromEntries(filter.labels));
    const found = await api(["meters"], {
      search,
      status,
      offset,
      label,
      sort: "trouble",
      limit: PAGE,
    });
    const count = (
      /** @type {string} */ kind,
      /** @type {string} */ key,
      /** @type {number} */ amount,
    ) => amount > 0 && badge(kind, `${t(key)}: ${number(amount)}`);
    const { online, offline, unread } = found.statuses;
    const counts = [
      count("good", "online", online),
      count("bad", "offline", offline),
      count("plain", "unread", unread),
    ];
    fill(summary, counts, count("warning", "need attention", found.troubled));

    const headings = COLUMNS.map(
      ([name, [point]]) => `${t(name)}, ${t(page.gateway.points[point].unit)}`,
    );
    headings.push(t("Age"), t("Archive lag"));
    const rows = found.meters.map((/** @type {any} */ meter) =>
      row(meter, headings),
    );
    const all = [
      t("Meter"),
      t("State"),
      ...headings.map((heading) => `#${heading}`),
    ];
    // Redrawing would take the keyboard's place away.
    const focused = list.contains(document.activeElement)
      ? document.activeElement?.getAttribute("href")
      : null;
    fill(
      list,
      rows.length ? table(all, rows) : el("p", {}, t("No meter matches.")),
    );
    [...list.querySelectorAll("a")]
      .find((link) => link.getAttribute("href") === focused)
      ?.focus({ preventScroll: true });

    fill(
      position,
      `${number(offset + 1)}–${number(offset + rows.length)} ${t("of")} ${number(found.total)}`,
    );
    previous.toggleAttribute("disabled", offset === 0);
    next.toggleAttribute("disabled", found.next === null);
    pager.hidden = found.total <= PAGE && offset === 0;
  }
  return {
    element: el(
      "div",
      {},
      el("div.title", {}, el("h1", {}, t("Meters")), summary),
      controls,
      list,
      pager,
    ),
    refresh,
  };
}
