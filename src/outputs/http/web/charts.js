// Draws archive records with uPlot: consumption as bars, values as lines. A period with no record
// stays empty.

import { el, fill, remark } from "./dom.js";
import { DASH, SECONDS_IN_A_DAY, numberText, timeText } from "./format.js";
import { pointName, t } from "./words.js";

/** @import {ArchiveRecord} from "./api.js" */

/** @typedef {"consumption" | "values"} Part of a record */

/**
 * @typedef {object} Chart
 * @property {ArchiveRecord[]} records
 * @property {Part} part
 * @property {string[]} points
 * @property {string} unit
 * @property {string} zone
 */

/** @typedef {(number | null)[]} Row one value for each point */

const COLOURS = [
  "#ea580c",
  "#2f7de1",
  "#a855f7",
  "#0d9488",
  "#ca8a04",
  "#db2777",
];
const BAR_OPACITY_HEX = "99";
const BAR_SHARE_OF_PERIOD = 0.85;
const WIDEST_BAR_PX = 48;
const HEIGHT_PX = 220;
/** From so many records on, a line has no dots. */
const TOO_MANY_FOR_DOTS = 40;
const SECONDS_IN_SHORTEST_MONTH = 28 * SECONDS_IN_A_DAY;

/** index.html loads it as a plain script, before this one. */
const uPlot = /** @type {any} */ (window).uPlot;

/**
 * @param {HTMLElement} place
 * @param {Chart} chart
 * @returns {() => void} takes the chart away
 */
export function drawChart(place, chart) {
  if (chart.points.length === 0) {
    fill(place, remark(t("No records in this period.")));
    return () => {};
  }
  const options = plotOptions(place, chart);
  const data = columns(chart.records, chart.part, chart.points);
  fill(place, el("small", {}, chart.unit));
  const plot = new uPlot(options, data, place);
  const resize = () => plot.setSize(sizeIn(place));
  addEventListener("resize", resize);
  return () => {
    removeEventListener("resize", resize);
    plot.destroy();
  };
}

/**
 * One column of times, and one of values for each point, with a null where records are missing.
 * @param {ArchiveRecord[]} records
 * @param {Part} part
 * @param {string[]} points
 */
export function columns(records, part, points) {
  const rows = rowsByTime(records, part, points);
  const times = [...rows.keys()].sort((a, b) => a - b);
  const valueColumns = [];
  for (const index of points.keys()) {
    valueColumns.push(times.map((time) => rows.get(time)?.[index] ?? null));
  }
  return [times, ...valueColumns];
}

/**
 * @param {ArchiveRecord[]} records
 * @param {Part} part
 * @param {string[]} points
 * @returns {Map<number, Row>} by Unix time
 */
function rowsByTime(records, part, points) {
  const rows = new Map();
  const emptyRow = points.map(() => null);
  let previousEnd = Infinity;
  for (const record of records) {
    const start = Date.parse(record.start) / 1000;
    if (start > previousEnd) {
      rows.set(previousEnd, emptyRow);
    }
    const row = points.map((point) => record[part][point] ?? null);
    // After a clock was set back, one period has two records.
    const addsUp = part === "consumption" && rows.has(start);
    rows.set(start, addsUp ? sumOfRows(rows.get(start), row) : row);
    previousEnd = Date.parse(record.end) / 1000;
  }
  return rows;
}

/**
 * @param {Row} earlier
 * @param {Row} later
 */
function sumOfRows(earlier, later) {
  return later.map((value, index) =>
    value === null ? null : value + (earlier[index] ?? 0),
  );
}

/** @param {HTMLElement} place */
function sizeIn(place) {
  return { width: place.clientWidth, height: HEIGHT_PX };
}

/** @param {Chart} chart */
function hasBars(chart) {
  return chart.part === "consumption";
}

/**
 * @param {HTMLElement} place
 * @param {Chart} chart
 */
function plotOptions(place, chart) {
  const series = chart.points.map((point, index) =>
    pointSeries(chart, point, COLOURS[index % COLOURS.length]),
  );
  const fromZero = { range: { min: { soft: 0, mode: 1 }, max: { pad: 0.1 } } };
  return {
    ...sizeIn(place),
    /** @param {number} seconds */
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), chart.zone),
    series: [timeSeries(chart.zone), ...series],
    scales: { y: hasBars(chart) ? fromZero : {} },
    axes: [timeAxis(place, chart.zone), valueAxis(place)],
  };
}

/** @param {string} zone */
function timeSeries(zone) {
  /** @type {(plot: unknown, seconds: number | null) => string} */
  const legendText = (_plot, seconds) =>
    seconds === null ? DASH : timeText(seconds * 1000, zone);
  return { label: t("Time"), value: legendText };
}

/**
 * @param {Chart} chart
 * @param {string} point
 * @param {string} colour
 */
function pointSeries(chart, point, colour) {
  /** @type {(plot: unknown, value: number | null) => string} */
  const legendText = (_plot, value) =>
    value === null ? DASH : `${numberText(value)} ${chart.unit}`;
  const series = { label: pointName(point), stroke: colour, value: legendText };
  if (!hasBars(chart)) {
    const hasDots = chart.records.length < TOO_MANY_FOR_DOTS;
    return { ...series, width: 1.5, points: { show: hasDots } };
  }
  return {
    ...series,
    fill: colour + BAR_OPACITY_HEX,
    width: 0,
    paths: uPlot.paths.bars({ size: [BAR_SHARE_OF_PERIOD, WIDEST_BAR_PX] }),
    points: { show: false },
  };
}

/**
 * The style sheet gives the theme's colours as those of the place's text and border.
 * @param {HTMLElement} place
 */
function axisColours(place) {
  const style = getComputedStyle(place);
  const grid = { stroke: style.borderTopColor, width: 1 };
  return { stroke: style.color, grid, ticks: grid };
}

/**
 * @param {HTMLElement} place
 * @param {string} zone
 */
function timeAxis(place, zone) {
  /**
   * @type {(plot: unknown, ticks: number[], axis: number, space: number, step: number) => string[]}
   */
  const tickTexts = (_plot, ticks, _axis, _space, step) =>
    ticks.map((seconds) => timeText(seconds * 1000, zone, tickParts(step)));
  return { ...axisColours(place), space: 80, size: 32, values: tickTexts };
}

/**
 * @param {number} step the seconds from one tick to the next
 * @returns {Intl.DateTimeFormatOptions}
 */
function tickParts(step) {
  if (step < SECONDS_IN_A_DAY) {
    return { weekday: "short", hour: "2-digit", minute: "2-digit" };
  }
  if (step < SECONDS_IN_SHORTEST_MONTH) {
    return { day: "numeric", month: "short" };
  }
  return { month: "short", year: "numeric" };
}

/** @param {HTMLElement} place */
function valueAxis(place) {
  /** @type {(plot: unknown, ticks: number[]) => string[]} */
  const tickTexts = (_plot, ticks) => ticks.map((tick) => numberText(tick));
  return { ...axisColours(place), size: 56, values: tickTexts };
}
