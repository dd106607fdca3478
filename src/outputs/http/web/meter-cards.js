// What the cards of one meter's view hold.

import { apiAddress } from "./api.js";
import { el, numberHeading, remark, table, textHeading } from "./dom.js";
import {
  CSV_STYLE,
  DASH,
  badge,
  durationText,
  numberText,
  timeText,
} from "./format.js";
import { capitalized, channelName, pointName, t } from "./words.js";

/** @import {Event, Gateway, Meter, Reading} from "./api.js" */
/** @import {Child} from "./dom.js" */

/** @typedef {{name: string, value: Child | Child[]}} Fact */

/**
 * Those without a value are left out.
 * @param {Fact[]} facts
 */
function factList(facts) {
  const items = [];
  for (const { name, value } of facts) {
    if (value) {
      items.push(el("dt", {}, name), el("dd", {}, value));
    }
  }
  return el("dl", {}, items);
}

/**
 * @param {Gateway} gateway
 * @param {Meter} meter
 */
export function liveValues(gateway, meter) {
  if (!meter.reading) {
    return remark(t("No reading yet."));
  }
  const hasRegisters = meter.unit_id !== null && gateway.modbus_port !== null;
  const headings = [
    textHeading(t("Point")),
    numberHeading(t("Value")),
    textHeading(t("Unit")),
  ];
  if (hasRegisters) {
    headings.push(numberHeading(t("Register")));
  }
  const rows = [];
  for (const point of Object.keys(meter.reading.values)) {
    const { unit, register } = gateway.points[point];
    const cells = [
      el("td", { title: point }, pointName(point)),
      el("td.number", {}, valueOrQuality(meter.reading, point)),
      el("td.quiet.nowrap", {}, t(unit)),
    ];
    if (hasRegisters) {
      cells.push(el("td.number.quiet", {}, register));
    }
    rows.push(el("tr", {}, cells));
  }
  return table(headings, rows);
}

/**
 * @param {Reading} reading
 * @param {string} point
 */
function valueOrQuality(reading, point) {
  const quality = reading.quality[point];
  if (quality) {
    return badge("warning", t(quality));
  }
  return numberText(reading.values[point]);
}

/** @param {Meter} meter */
export function vendorValues(meter) {
  const facts = [];
  for (const [name, value] of Object.entries(meter.reading?.vendor ?? {})) {
    facts.push({ name, value: String(value ?? DASH) });
  }
  return factList(facts);
}

/** @param {Meter} meter */
export function faults(meter) {
  const texts = [];
  if (meter.error) {
    texts.push(meter.error);
  }
  texts.push(...Object.values(meter.problems));
  for (const review of Object.values(meter.verdicts ?? {})) {
    if (review?.finding) {
      texts.push(review.finding);
    }
  }
  for (const { name, channel } of meter.reading?.faults ?? []) {
    texts.push(channel ? `${t(name)}, ${channelName(channel)}` : t(name));
  }
  if (texts.length === 0) {
    return remark(t("No faults."));
  }
  const items = texts.map((text) => el("li", {}, capitalized(text)));
  return el("ul", {}, items);
}

/** @param {Meter} meter */
export function identity(meter) {
  const labels = Object.entries(meter.labels).map(
    ([key, value]) => `${key}: ${value}`,
  );
  return factList([
    { name: t("Model"), value: meter.reading?.model ?? meter.driver },
    { name: t("Serial number"), value: meter.reading?.serial },
    { name: t("Firmware"), value: meter.firmware },
    { name: t("Link"), value: meter.link },
    { name: t("Age"), value: durationText(meter.age) },
    { name: t("Meter's clock"), value: clockText(meter.reading) },
    { name: t("Time zone"), value: meter.timezone },
    { name: t("Labels"), value: labels.join(", ") },
  ]);
}

/**
 * Its time, and how far it is from the gateway's.
 * @param {Reading | null} reading
 */
function clockText(reading) {
  if (!reading?.meter_time) {
    return null;
  }
  const time = reading.meter_time.replace("T", " ");
  const offset = reading.clock_offset;
  const isAhead = offset !== null && offset > 0;
  return `${time} (${isAhead ? "+" : ""}${durationText(offset)})`;
}

/**
 * @param {Gateway} gateway
 * @param {Meter} meter
 */
export function connections(gateway, meter) {
  const href = apiAddress(["meters", meter.name]);
  return factList([
    { name: "Modbus-TCP", value: modbusAddress(gateway, meter) },
    { name: "MQTT", value: mqttTopics(gateway, meter) },
    { name: "HTTP", value: el("a", { href }, "JSON") },
  ]);
}

/**
 * @param {Gateway} gateway
 * @param {Meter} meter
 */
function modbusAddress(gateway, meter) {
  const port = meter.modbus_port ?? gateway.modbus_port;
  if (!gateway.modbus_port || !port || meter.unit_id === null) {
    return t("not served");
  }
  return `${t("port")} ${port}, ${t("unit id")} ${meter.unit_id}`;
}

/**
 * @param {Gateway} gateway
 * @param {Meter} meter
 */
function mqttTopics(gateway, meter) {
  if (!gateway.mqtt_root) {
    return t("not served");
  }
  const endings = ["state", "availability", "info", "event"];
  for (const archive of meter.archives) {
    if (archive !== "events") {
      endings.push(`archive/${archive}`);
    }
  }
  const root = `${gateway.mqtt_root}/${meter.name}`;
  return endings.map((ending) => el("code", {}, `${root}/${ending}`));
}

/** @param {Meter} meter */
export function downloads(meter) {
  // The gateway has events of its own for every meter.
  const archives = new Set([...meter.archives, "events"]);
  const facts = [];
  for (const archive of archives) {
    const xlsx = downloadButton(meter, archive, "xlsx");
    const csv = downloadButton(meter, archive, "csv");
    facts.push({ name: capitalized(t(archive)), value: [xlsx, " ", csv] });
  }
  return factList(facts);
}

/**
 * @param {Meter} meter
 * @param {string} archive
 * @param {string} format
 */
function downloadButton(meter, archive, format) {
  const path = ["meters", meter.name, "archive", archive];
  const href = apiAddress(path, { format, ...CSV_STYLE });
  return el("a.button", { href, download: "" }, format.toUpperCase());
}

/**
 * @param {Event[]} events
 * @param {string} zone
 */
export function eventTable(events, zone) {
  if (events.length === 0) {
    return remark(t("No events."));
  }
  const headings = [t("Time"), t("Event"), t("Details")].map(textHeading);
  const rows = events.map((event) => eventRow(event, zone));
  return table(headings, rows);
}

/**
 * @param {Event} event
 * @param {string} zone
 */
function eventRow(event, zone) {
  const details = event.data.alarm ? t(event.data.alarm) : event.text;
  return el("tr", {}, [
    el("td.nowrap", {}, timeText(event.time, zone)),
    el("td", {}, capitalized(t(event.kind))),
    el("td.wide.quiet", {}, details),
  ]);
}
