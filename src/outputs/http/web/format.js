// Numbers, times and states as people read them.

import { el } from "./dom.js";
import { language, t } from "./words.js";

const locale = language === "ru" ? "ru-RU" : "en-GB";
/** @type {Map<number, Intl.NumberFormat>} */
const formats = new Map();

/**
 * @param {number | null | undefined} value
 * @param {number} [places] exactly so many; as many as it has if not given
 */
export function number(value, places = -1) {
  const digits = {
    minimumFractionDigits: Math.max(places, 0),
    maximumFractionDigits: places < 0 ? 8 : places,
  };
  const format = formats.get(places) ?? new Intl.NumberFormat(locale, digits);
  formats.set(places, format);
  return typeof value === "number" ? format.format(value) : "—";
}

/** @param {number | null | undefined} seconds */
export function span(seconds) {
  if (typeof seconds !== "number") return "—";
  /** @type {[number, string][]} */
  const units = [
    [86400, "d"],
    [3600, "h"],
    [60, "min"],
  ];
  const [size, unit] = units.find(
    ([size]) => Math.abs(seconds) >= 2 * size,
  ) ?? [1, "s"];
  return `${number(Math.trunc(seconds / size))} ${t(unit)}`;
}

/**
 * @param {string | number | null} time
 * @param {string} [zone]
 * @param {Intl.DateTimeFormatOptions} [parts]
 */
export function moment(
  time,
  zone,
  parts = { dateStyle: "short", timeStyle: "short" },
) {
  return time === null
    ? "—"
    : new Date(time).toLocaleString(locale, { timeZone: zone, ...parts });
}

/** @param {string} kind `good`, `bad`, `warning` or `plain` @param {string} text */
export function badge(kind, text) {
  return el(`span.badge.${kind}`, {}, text);
}

/** @param {any} meter */
export function state(meter) {
  if (meter.trouble === "failing") return badge("warning", t("failing"));
  return badge(
    { online: "good", offline: "bad" }[String(meter.status)] ?? "plain",
    t(meter.status),
  );
}

/** @param {any} meter */
export function alarms(meter) {
  const raised = (meter.reading?.alarms ?? []).map(
    (/** @type {string} */ alarm) => badge("bad", t(alarm)),
  );
  return [
    ...raised,
    meter.trouble === "archive_late" && badge("warning", t("archive_late")),
  ];
}

/** The query by which a CSV file opens rightly in this language's Excel. */
export const csvStyle =
  language === "ru" ? { separator: ";", decimal_comma: true } : {};
