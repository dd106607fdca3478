// Consumption and temperatures from the archives. A period with no record stays empty.

import { el, fill } from "./dom.js";
import { moment, number } from "./format.js";
import { pointName, t } from "./words.js";

const COLOURS = [
  "#ea580c",
  "#2f7de1",
  "#a855f7",
  "#0d9488",
  "#ca8a04",
  "#db2777",
];

/**
 * One column of times, and one of values for each point, with a null where records are missing.
 * @param {any[]} records
 * @param {"consumption" | "values"} part
 * @param {string[]} points
 */
export function columns(records, part, points) {
  /** @type {Map<number, (number | null)[]>} */
  const rows = new Map();
  let end = Infinity;
  for (const record of records) {
    const start = Date.parse(record.start) / 1000;
    if (start > end)
      rows.set(
        end,
        points.map(() => null),
      );
    // After a clock was set back, one period has two records.
    const earlier = part === "consumption" ? rows.get(start) : undefined;
    const value = (/** @type {string} */ point, /** @type {number} */ index) =>
      typeof record[part][point] === "number"
        ? record[part][point] + (earlier?.[index] ?? 0)
        : null;
    rows.set(start, points.map(value));
    end = Date.parse(record.end) / 1000;
  }
  const sorted = [...rows].sort(([a], [b]) => a - b);
  return [
    sorted.map(([time]) => time),
    ...points.map((_, index) => sorted.map(([, values]) => values[index])),
  ];
}

/**
 * @param {HTMLElement} place
 * @param {any[]} records
 * @param {"consumption" | "values"} part
 * @param {{points: string[], unit: string, zone: string}} what
 * @returns {() => void} takes the chart away
 */
export function draw(place, records, part, { points, unit, zone }) {
  if (points.length === 0) {
    fill(place, el("p.quiet", {}, t("No records in this period.")));
    return () => {};
  }
  const uPlot = /** @type {any} */ (window).uPlot;
  const style = getComputedStyle(place);
  const grid = { stroke: style.borderTopColor, width: 1 };
  const axis = { stroke: style.color, grid, ticks: grid };
  const isBars = part === "consumption";
  const series = points.map((point, index) => ({
    label: pointName(point),
    stroke: COLOURS[index % COLOURS.length],
    fill: isBars ? `${COLOURS[index % COLOURS.length]}99` : undefined,
    width: isBars ? 0 : 1.5,
    paths: isBars ? uPlot.paths.bars({ size: [0.85, 48] }) : undefined,
    points: { show: !isBars && records.length < 40 },
    value: (/** @type {any} */ _, /** @type {number | null} */ value) =>
      value === null ? "—" : `${number(value)} ${unit}`,
  }));
  /** @type {(chart: any, ticks: number[], axis: number, space: number, step: number) => string[]} */
  const dates = (_chart, ticks, _axis, _space, step) => {
    /** @type {Intl.DateTimeFormatOptions} */
    const parts =
      step >= 28 * 86400
        ? { month: "short", year: "numeric" }
        : { day: "numeric", month: "short" };
    return ticks.map((tick) =>
      moment(
        tick * 1000,
        zone,
        step < 86400
          ? { weekday: "short", hour: "2-digit", minute: "2-digit" }
          : parts,
      ),
    );
  };
  const size = () => ({ width: place.clientWidth, height: 220 });
  const options = {
    ...size(),
    tzDate: (/** @type {number} */ seconds) =>
      uPlot.tzDate(new Date(seconds * 1000), zone),
    series: [
      {
        label: t("Time"),
        value: (/** @type {any} */ _, /** @type {number | null} */ time) =>
          moment(time && time * 1000, zone),
      },
      ...series,
    ],
    scales: {
      y: isBars
        ? { range: { min: { soft: 0, mode: 1 }, max: { pad: 0.1 } } }
        : {},
    },
    axes: [
      { ...axis, space: 80, size: 32, values: dates },
      {
        ...axis,
        size: 56,
        values: (/** @type {any} */ _, /** @type {number[]} */ ticks) =>
          ticks.map((tick) => number(tick)),
      },
    ],
  };
  const chart = new uPlot(
    options,
    columns(records, part, points),
    fill(place, el("small", {}, unit)),
  );
  const resize = () => chart.setSize(size());
  addEventListener("resize", resize);
  return () => {
    removeEventListener("resize", resize);
    chart.destroy();
  };
}
