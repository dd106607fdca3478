// The monthly statement, for the screen and for print.

import { api, el, fill, route, select, table, view } from "./dom.js";
import { moment, number } from "./format.js";
import { pointName, t } from "./words.js";

/** What fits a sheet of paper. */
const MAIN =
  /^(system\d_energy|total_energy|pipe[12]_(volume|mass|temperature)|pipe1_reverse_volume|system1_run_time)$/;

/** @param {any} day */
function note(day) {
  /** @type {Record<string, string>} */
  const notes = {
    totals: `${t("from the totals, since")} ${day.covers_from}`,
    covered: t("included in a later row"),
    incomplete: t("incomplete"),
  };
  return [notes[day.basis], ...day.alarms.map(t)].filter(Boolean).join("; ");
}

/** @param {any} gateway @param {any} statement @param {string} zone @param {boolean} showsAll */
function sheet(gateway, statement, zone, showsAll) {
  const parts = [
    statement.consumption,
    statement.at_end?.totals ?? {},
    ...statement.days.map((/** @type {any} */ day) => day.values),
  ];
  const present = new Set(parts.flatMap(Object.keys));
  const slot = (/** @type {string} */ point) => gateway.points[point].slot;
  const points = [...present]
    .filter((point) => showsAll || MAIN.test(point))
    .sort((a, b) => slot(a) - slot(b));
  const cells = (/** @type {Record<string, number | null>} */ values) =>
    points.map((point) =>
      el(
        "td.number",
        {},
        point in values
          ? number(values[point], point.endsWith("temperature") ? 1 : 3)
          : "",
      ),
    );
  /** @type {(kind: string, label: string, values: any, marks: (number | string)[], text: string) => HTMLElement} */
  const row = (kind, label, values, marks, text) =>
    el(
      `tr.${kind}`,
      {},
      el("td.nowrap", {}, label),
      cells(values),
      marks.map((mark) => el("td.number", {}, mark || "")),
      el("td.note", {}, text),
    );

  const rows = statement.days.map((/** @type {any} */ day) => {
    const isMarked =
      day.hours_missing > 0 || day.hours_faulty > 0 || note(day) !== "";
    return row(
      isMarked ? "marked" : "day",
      day.date,
      { ...day.consumption, ...day.values },
      [day.hours_missing, day.hours_faulty],
      note(day),
    );
  });
  const hours = (/** @type {string} */ key) =>
    statement.days.reduce(
      (/** @type {number} */ sum, /** @type {any} */ day) => sum + day[key],
      0,
    );
  rows.push(
    row(
      "total",
      t("Total"),
      statement.consumption,
      [hours("hours_missing"), hours("hours_faulty")],
      statement.complete ? "" : t("incomplete"),
    ),
  );
  for (const [label, readings] of [
    ["Reading at start", statement.at_start],
    ["Reading at end", statement.at_end],
  ]) {
    if (readings)
      rows.push(
        row(
          "reading",
          t(label),
          readings.totals,
          ["", ""],
          `${moment(readings.time, zone)}, №\u00a0${readings.serial}`,
        ),
      );
  }
  const headings = points.map(
    (point) => `#${pointName(point)}, ${t(gateway.points[point].unit)}`,
  );
  return table(
    [
      t("Day"),
      ...headings,
      `#${t("Hours missing")}`,
      `#${t("Hours faulty")}`,
      t("Note"),
    ],
    rows,
  );
}

/**
 * @param {import("./dom.js").Page} page
 * @param {string} name
 * @param {string | undefined} month
 * @returns {import("./dom.js").View}
 */
export function report(page, name, month) {
  const [controls, paper] = [el("div.controls"), el("section.card.statement")];
  let isDrawn = false;

  async function refresh() {
    // A statement must not change under the eyes of someone who is checking it.
    if (isDrawn) return;
    const [meter, statement] = await Promise.all([
      api(["meters", name]),
      api(["meters", name, "report"], { month }),
    ]);
    isDrawn = true;
    const show = (/** @type {string} */ columns) =>
      fill(
        paper,
        el(
          "h1",
          {},
          `${t("Monthly statement")}: ${moment(`${statement.month}-15`, "UTC", { month: "long", year: "numeric" })}`,
        ),
        el(
          "p",
          {},
          el("a", { href: view("meter", name) }, name),
          ` · ${[meter.reading?.model, meter.timezone].filter(Boolean).join(" · ")}`,
        ),
        sheet(page.gateway, statement, meter.timezone, columns === "all"),
        el(
          "p.signature",
          {},
          `${t("Signature")} ____________________    ${t("Date")} ____________`,
        ),
      );
    const change = (/** @type {any} */ event) =>
      /^\d{4}-\d\d$/.test(event.target.value) &&
      location.assign(view("report", name, event.target.value));
    fill(
      controls,
      el("input", {
        type: "month",
        value: statement.month,
        "aria-label": t("Month"),
        change,
      }),
      select(
        t("Columns"),
        [
          ["main", t("Main points")],
          ["all", t("All points")],
        ],
        "main",
        show,
      ),
      el("button", { click: () => print() }, t("Print")),
      el(
        "a.button",
        {
          href: route(["meters", name, "report"], {
            month: statement.month,
            format: "xlsx",
          }),
          download: "",
        },
        "XLSX",
      ),
    );
    show("main");
  }
  return { element: el("div", {}, controls, paper), refresh };
}
