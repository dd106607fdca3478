// Numbers, times and states as people read them.

import { el } from "./dom.js";
import { language, t } from "./words.js";

/** @import {Meter} from "./api.js" */

/** @typedef {"good" | "bad" | "warning" | "plain"} Tone */

/** What stands for a value that is not known. */
export const DASH = "—";
export const SECONDS_IN_A_DAY = 86_400;

/** The query by which a CSV file opens rightly in this language's Excel. */
export const CSV_STYLE =
  language === "ru" ? { separator: ";", decimal_comma: true } : {};

const LOCALE = language === "ru" ? "ru-RU" : "en-GB";
const MOST_DECIMAL_PLACES = 8;
const TIME_UNITS = [
  { name: "d", seconds: SECONDS_IN_A_DAY },
  { name: "h", seconds: 3600 },
  { name: "min", seconds: 60 },
];

/** @type {Intl.DateTimeFormatOptions} */
const DATE_AND_TIME = { dateStyle: "short", timeStyle: "short" };

/** @type {Record<string, Tone>} */
const STATUS_TONES = { online: "good", offline: "bad" };

/**
 * By decimal places. They are slow to make.
 * @type {Map<number | undefined, Intl.NumberFormat>}
 */
const numberFormats = new Map();

/** @param {number | undefined} places */
function numberFormat(places) {
  let format = numberFormats.get(places);
  if (!format) {
    format = new Intl.NumberFormat(LOCALE, {
      minimumFractionDigits: places ?? 0,
      maximumFractionDigits: places ?? MOST_DECIMAL_PLACES,
    });
    numberFormats.set(places, format);
  }
  return format;
}

/**
 * @param {number | null | undefined} value
 * @param {number} [places] exactly so many; as many as it has if not given
 */
export function numberText(value, places) {
  if (typeof value !== "number") {
    return DASH;
  }
  return numberFormat(places).format(value);
}

/**
 * In the largest unit of which it has at least two.
 * @param {number | null | undefined} seconds
 */
export function durationText(seconds) {
  if (typeof seconds !== "number") {
    return DASH;
  }
  const fitting = TIME_UNITS.find(
    (unit) => Math.abs(seconds) >= 2 * unit.seconds,
  );
  const unit = fitting ?? { name: "s", seconds: 1 };
  const count = Math.trunc(seconds / unit.seconds);
  return `${numberText(count)} ${t(unit.name)}`;
}

/**
 * @param {string | number | null} time as the API gives it, or in Unix milliseconds
 * @param {string} [zone] the browser's if not given
 * @param {Intl.DateTimeFormatOptions} [parts]
 */
export function timeText(time, zone, parts = DATE_AND_TIME) {
  if (time === null) {
    return DASH;
  }
  return new Date(time).toLocaleString(LOCALE, { timeZone: zone, ...parts });
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
  return el(`span.badge.${tone}`, {}, text);
}

const TROUBLES_OF_HISTORY = [
  "archive_late",
  "stalled",
  "inconsistent",
  "doubtful",
];

/**
 * Its status, and then whatever else needs attention.
 * @param {Meter} meter
 */
export function stateBadges(meter) {
  const badges = [statusBadge(meter)];
  for (const alarm of meter.reading?.alarms ?? []) {
    badges.push(badge("bad", t(alarm)));
  }
  if (meter.trouble && TROUBLES_OF_HISTORY.includes(meter.trouble)) {
    badges.push(badge("warning", t(meter.trouble)));
  }
  return badges;
}

/** @param {Meter} meter */
function statusBadge(meter) {
  if (meter.trouble === "failing") {
    return badge("warning", t("failing"));
  }
  return badge(STATUS_TONES[meter.status] ?? "plain", t(meter.status));
}
