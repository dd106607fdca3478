// The monthly statement, for the screen and for print.

import { apiAddress, getJson } from "./api.js";
import {
  el,
  fill,
  numberHeading,
  select,
  table,
  textHeading,
  valueListener,
  viewAddress,
} from "./dom.js";
import { numberText, timeText } from "./format.js";
import { pointName, t } from "./words.js";

/** @import {Day, Gateway, Meter, Statement, Totals, Values} from "./api.js" */
/** @import {App} from "./dom.js" */

/**
 * @typedef {object} Row
 * @property {"day" | "marked" | "total" | "reading"} style its class in the style sheet
 * @property {string} label
 * @property {Values} values
 * @property {number} hoursMissing
 * @property {number} hoursFaulty
 * @property {string} note
 */

/** What fits a sheet of paper. */
const MAIN_POINTS = [
  /^(system\d|total)_energy$/,
  /^pipe[12]_(volume|mass|temperature)$/,
  /^pipe1_reverse_volume$/,
  /^system1_run_time$/,
];
const COLUMN_CHOICES = [
  { value: "main", text: t("Main points") },
  { value: "all", text: t("All points") },
];

export class ReportView {
  /**
   * @param {App} app
   * @param {string} meterName
   * @param {string | undefined} month as in `2026-01`; the current one if not given
   */
  constructor(app, meterName, month) {
    this.app = app;
    this.meterName = meterName;
    this.month = month;
    this.isDrawn = false;
    this.controls = el("div.controls");
    this.sheet = el("section.card.statement");
    this.element = el("div", {}, this.controls, this.sheet);
  }

  async refresh() {
    // A statement must not change under the eyes of someone who is checking it.
    if (this.isDrawn) {
      return;
    }
    const [meter, statement] = await Promise.all([
      getJson(["meters", this.meterName]),
      getJson(["meters", this.meterName, "report"], { month: this.month }),
    ]);
    this.isDrawn = true;
    this.showControls(meter, statement);
    this.showSheet(meter, statement, "main");
  }

  /**
   * @param {Meter} meter
   * @param {Statement} statement
   */
  showControls(meter, statement) {
    const columns = select(t("Columns"), COLUMN_CHOICES, "main", (chosen) =>
      this.showSheet(meter, statement, chosen),
    );
    const path = ["meters", this.meterName, "report"];
    const href = apiAddress(path, { month: statement.month, format: "xlsx" });
    fill(this.controls, [
      monthField(this.meterName, statement.month),
      columns,
      el("button", { click: () => print() }, t("Print")),
      el("a.button", { href, download: "" }, "XLSX"),
    ]);
  }

  /**
   * @param {Meter} meter
   * @param {Statement} statement
   * @param {string} columns one of `COLUMN_CHOICES`
   */
  showSheet(meter, statement, columns) {
    const gateway = this.app.gateway;
    const allPoints = pointsIn(statement, gateway);
    const points = columns === "all" ? allPoints : allPoints.filter(isMain);
    const rows = statementRows(statement, meter.timezone);
    const signature = `${t("Signature")} ____________________`;
    const date = `${t("Date")} ____________`;
    fill(this.sheet, [
      el("h1", {}, `${t("Monthly statement")}: ${monthName(statement.month)}`),
      meterLine(meter),
      statementTable(gateway, points, rows),
      el("p.signature", {}, `${signature}    ${date}`),
    ]);
  }
}

/**
 * @param {string} meterName
 * @param {string} month
 */
function monthField(meterName, month) {
  const change = valueListener((chosen) => {
    // A browser without a month picker lets anything be typed.
    if (/^\d{4}-\d\d$/.test(chosen)) {
      location.assign(viewAddress("report", meterName, chosen));
    }
  });
  return el("input", {
    type: "month",
    value: month,
    "aria-label": t("Month"),
    change,
  });
}

/** @param {string} month */
function monthName(month) {
  return timeText(`${month}-15`, "UTC", { month: "long", year: "numeric" });
}

/** @param {Meter} meter */
function meterLine(meter) {
  const name = el("a", { href: viewAddress("meter", meter.name) }, meter.name);
  const details = [meter.reading?.model, meter.timezone].filter(Boolean);
  return el("p", {}, name, ` · ${details.join(" · ")}`);
}

/** @param {string} point */
function isMain(point) {
  return MAIN_POINTS.some((pattern) => pattern.test(point));
}

/**
 * In the order of their slots.
 * @param {Statement} statement
 * @param {Gateway} gateway
 */
function pointsIn(statement, gateway) {
  const parts = [statement.consumption, statement.at_end?.totals ?? {}];
  for (const day of statement.days) {
    parts.push(day.values);
  }
  const points = [...new Set(parts.flatMap(Object.keys))];
  return points.sort((a, b) => gateway.points[a].slot - gateway.points[b].slot);
}

/**
 * @param {Statement} statement
 * @param {string} zone
 */
function statementRows(statement, zone) {
  const rows = statement.days.map(dayRow);
  rows.push(totalRow(statement));
  if (statement.at_start) {
    rows.push(readingRow(t("Reading at start"), statement.at_start, zone));
  }
  for (const totals of statement.between) {
    rows.push(readingRow(t("Reading"), totals, zone));
  }
  if (statement.at_end) {
    rows.push(readingRow(t("Reading at end"), statement.at_end, zone));
  }
  return rows;
}

/**
 * @param {Day} day
 * @returns {Row}
 */
function dayRow(day) {
  const hoursMissing = day.hours_missing ?? 0;
  const hoursFaulty = day.hours_faulty;
  const note = dayNote(day);
  const isMarked = hoursMissing > 0 || hoursFaulty > 0 || note !== "";
  return {
    style: isMarked ? "marked" : "day",
    label: day.date,
    values: { ...day.consumption, ...day.values },
    hoursMissing,
    hoursFaulty,
    note,
  };
}

/** @param {Day} day */
function dayNote(day) {
  const notes = [];
  if (day.basis === "totals") {
    notes.push(`${t("from the totals, since")} ${day.covers_from}`);
  } else if (day.basis === "covered") {
    notes.push(t("included in a later row"));
  } else if (day.basis === "incomplete") {
    notes.push(t("incomplete"));
  }
  if (day.verdict === "doubtful") {
    notes.push(t("doubtful"));
  }
  notes.push(...day.flags.map(t), ...day.alarms.map(t), ...day.notes);
  return notes.join("; ");
}

/**
 * @param {Statement} statement
 * @returns {Row}
 */
function totalRow(statement) {
  let hoursMissing = 0;
  let hoursFaulty = 0;
  for (const day of statement.days) {
    hoursMissing += day.hours_missing ?? 0;
    hoursFaulty += day.hours_faulty;
  }
  return {
    style: "total",
    label: t("Total"),
    values: statement.consumption,
    hoursMissing,
    hoursFaulty,
    note: totalNote(statement),
  };
}

/**
 * The verdict, and what the checks found of the month as a whole.
 * @param {Statement} statement
 */
function totalNote(statement) {
  const findings = statement.checks.flatMap((check) => check.findings);
  const ofMonth = findings.filter((finding) => finding.date === null);
  const details = ofMonth.map((finding) => finding.detail);
  return [t(statement.verdict), ...details].join("; ");
}

/**
 * @param {string} label
 * @param {Totals} totals
 * @param {string} zone
 * @returns {Row}
 */
function readingRow(label, { totals, time, serial }, zone) {
  return {
    style: "reading",
    label,
    values: totals,
    hoursMissing: 0,
    hoursFaulty: 0,
    note: `${timeText(time, zone)}, №\u00a0${serial}`,
  };
}

/**
 * @param {Gateway} gateway
 * @param {string[]} points
 * @param {Row[]} rows
 */
function statementTable(gateway, points, rows) {
  const headings = [textHeading(t("Day"))];
  for (const point of points) {
    const unit = gateway.points[point].unit;
    headings.push(numberHeading(`${pointName(point)}, ${t(unit)}`));
  }
  headings.push(
    numberHeading(t("Hours missing")),
    numberHeading(t("Hours faulty")),
    textHeading(t("Note")),
  );
  const rowElements = rows.map((row) => rowElement(row, points));
  return table(headings, rowElements);
}

/**
 * @param {Row} row
 * @param {string[]} points
 */
function rowElement(row, points) {
  const figures = points.map((point) => valueText(row.values, point));
  figures.push(hoursText(row.hoursMissing), hoursText(row.hoursFaulty));
  return el(`tr.${row.style}`, {}, [
    el("td.nowrap", {}, row.label),
    ...figures.map((text) => el("td.number", {}, text)),
    el("td.note", {}, row.note),
  ]);
}

/**
 * @param {Values} values
 * @param {string} point
 */
function valueText(values, point) {
  if (!(point in values)) {
    return "";
  }
  const places = point.endsWith("temperature") ? 1 : 3;
  return numberText(values[point], places);
}

/** @param {number} hours */
function hoursText(hours) {
  return hours === 0 ? "" : String(hours);
}
