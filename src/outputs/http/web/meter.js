// One meter: its values, faults, history and addresses.

import { draw } from "./charts.js";
import { api, card, el, fill, route, select, table, view } from "./dom.js";
import {
  alarms,
  badge,
  csvStyle,
  moment,
  number,
  span,
  state,
} from "./format.js";
import { capital, channelName, pointName, t } from "./words.js";

/** A choice's text, its archive and its days. @type {[string, string, number][]} */
const PERIODS = [
  ["7 days by hour", "hourly", 7],
  ["31 days by hour", "hourly", 31],
  ["90 days by day", "daily", 90],
  ["5 years by month", "monthly", 5 * 366],
];
const FLOAT_REGISTERS = 100;

/** @param {[string, import("./dom.js").Child | import("./dom.js").Child[]][]} pairs */
function facts(pairs) {
  return el(
    "dl",
    {},
    pairs
      .filter(([, value]) => value)
      .flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
  );
}

/** @param {any} gateway @param {any} meter */
function values(gateway, meter) {
  if (!meter.reading) return el("p.quiet", {}, t("No reading yet."));
  const isServed = meter.unit_id !== null && gateway.modbus_port !== null;
  const rows = Object.entries(meter.reading.values).map(([point, value]) => {
    const [{ unit, slot }, quality] = [
      gateway.points[point],
      meter.reading.quality[point],
    ];
    const shown = quality ? badge("warning", t(quality)) : number(value);
    const cells = [
      el("td", { title: point }, pointName(point)),
      el("td.number", {}, shown),
      el("td.quiet.nowrap", {}, t(unit)),
    ];
    return el(
      "tr",
      {},
      cells,
      isServed && el("td.number.quiet", {}, FLOAT_REGISTERS + 2 * slot),
    );
  });
  return table(
    [
      t("Point"),
      `#${t("Value")}`,
      t("Unit"),
      ...(isServed ? [`#${t("Register")}`] : []),
    ],
    rows,
  );
}

/** @param {any} meter */
function faults(meter) {
  const flagged = (meter.reading?.faults ?? []).map(
    (/** @type {any} */ { name, channel }) =>
      capital(t(name)) + (channel ? `, ${channelName(channel)}` : ""),
  );
  const all = [
    meter.error && capital(meter.error),
    meter.archive_problem && capital(meter.archive_problem),
    ...flagged,
  ].filter(Boolean);
  return all.length
    ? el(
        "ul",
        {},
        all.map((text) => el("li", {}, text)),
      )
    : el("p.quiet", {}, t("No faults."));
}

/** @param {any} meter */
function identity(meter) {
  const {
    model,
    serial,
    meter_time: clock,
    clock_offset: offset,
  } = meter.reading ?? {};
  return facts([
    [t("Model"), model ?? meter.driver],
    [t("Serial number"), serial],
    [t("Firmware"), meter.firmware],
    [t("Link"), meter.link],
    [t("Age"), span(meter.age)],
    [
      t("Meter's clock"),
      clock &&
        `${clock.replace("T", " ")} (${offset > 0 ? "+" : ""}${span(offset)})`,
    ],
    [t("Time zone"), meter.timezone],
    [
      t("Labels"),
      Object.entries(meter.labels)
        .map(([key, value]) => `${key}: ${value}`)
        .join(", "),
    ],
  ]);
}

/** @param {any} gateway @param {any} meter */
function connections(gateway, meter) {
  const port =
    gateway.modbus_port && (meter.modbus_port ?? gateway.modbus_port);
  const archives = meter.archives.filter(
    (/** @type {string} */ archive) => archive !== "events",
  );
  const leaves = [
    "state",
    "availability",
    "info",
    "event",
    ...archives.map((/** @type {string} */ archive) => `archive/${archive}`),
  ];
  const topics = leaves.map((leaf) =>
    el("code", {}, `${gateway.mqtt_root}/${meter.name}/${leaf}`),
  );
  return facts([
    [
      "Modbus-TCP",
      port && meter.unit_id
        ? `${t("port")} ${port}, ${t("unit id")} ${meter.unit_id}`
        : t("not served"),
    ],
    ["MQTT", gateway.mqtt_root ? topics : t("not served")],
    ["HTTP", el("a", { href: route(["meters", meter.name]) }, "JSON")],
  ]);
}

/** @param {any} meter */
function downloads(meter) {
  const link = (/** @type {string} */ archive, /** @type {string} */ format) =>
    el(
      "a.button",
      {
        href: route(["meters", meter.name, "archive", archive], {
          format,
          ...csvStyle,
        }),
        download: "",
      },
      format.toUpperCase(),
    );
  return facts(
    [...new Set([...meter.archives, "events"])].map((archive) => [
      capital(t(archive)),
      [link(archive, "xlsx"), " ", link(archive, "csv")],
    ]),
  );
}

/** @param {any[]} events @param {string} zone */
function eventList(events, zone) {
  const row = (/** @type {any} */ event) => {
    const text = event.data.alarm ? t(event.data.alarm) : event.text;
    return el(
      "tr",
      {},
      el("td.nowrap", {}, moment(event.time, zone)),
      el("td", {}, capital(t(event.kind))),
      el("td.wide.quiet", {}, text),
    );
  };
  return events.length
    ? table([t("Time"), t("Event"), t("Details")], events.map(row))
    : el("p.quiet", {}, t("No events."));
}

/**
 * @param {import("./dom.js").Page} page
 * @param {string} name
 * @returns {import("./dom.js").View}
 */
export function meter(page, name) {
  const [badges, live, trouble, about, vendor, events, addresses, files] =
    Array.from({ length: 8 }, () => el("div"));
  const [consumption, temperatures] = [el("div.chart"), el("div.chart")];
  let period = 0;
  /** What the charts and the fixed parts were last drawn from. */
  const drawn = { charts: "", fixed: "" };
  /** @type {(() => void)[]} */
  let charts = [];
  const leave = () => charts.splice(0).forEach((remove) => remove());

  /** @param {any} meter */
  async function chart(meter) {
    const [, archive, days] = PERIODS[period];
    const newest = Math.round(
      (Date.now() / 1000 - (meter.archive_lag[archive] ?? Date.now() / 1000)) /
        60,
    );
    if (drawn.charts === `${period} ${newest}`) return;
    const from = new Date(Date.now() - days * 86_400_000).toISOString();
    const { records } = await api(["meters", name, "archive", archive], {
      from,
      limit: 2000,
    });
    drawn.charts = `${period} ${newest}`;
    const has = (/** @type {string} */ part) => (/** @type {string} */ point) =>
      records.some((/** @type {any} */ record) => point in record[part]);
    const counted = ["total_energy", "system1_energy", "pipe1_volume"]
      .filter(has("consumption"))
      .slice(0, 1);
    const measured = [1, 2, 3, 4]
      .map((pipe) => `pipe${pipe}_temperature`)
      .filter(has("values"));
    const zone = meter.timezone;
    leave();
    charts = [
      draw(consumption, records, "consumption", {
        points: counted,
        unit: t(page.gateway.points[counted[0]]?.unit ?? ""),
        zone,
      }),
      draw(temperatures, records, "values", {
        points: measured,
        unit: "°C",
        zone,
      }),
    ];
  }

  async function refresh() {
    const meter = await api(["meters", name]);
    fill(badges, state(meter), alarms(meter));
    fill(live, values(page.gateway, meter));
    fill(trouble, faults(meter));
    fill(about, identity(meter));
    fill(
      vendor,
      facts(
        Object.entries(meter.reading?.vendor ?? {}).map(([key, value]) => [
          key,
          String(value ?? "—"),
        ]),
      ),
    );
    // People select text there to copy it.
    const fixed = JSON.stringify([
      meter.archives,
      meter.unit_id,
      meter.modbus_port,
      page.gateway.mqtt_root,
    ]);
    if (drawn.fixed !== fixed) {
      drawn.fixed = fixed;
      fill(addresses, connections(page.gateway, meter));
      fill(files, downloads(meter));
    }
    if (page.gateway.store_error) return;
    fill(
      events,
      eventList(
        (
          await api(["meters", name, "events"], {
            newest_first: true,
            limit: 15,
          })
        ).events,
        meter.timezone,
      ),
    );
    await chart(meter);
  }

  const periods = select(
    t("Period"),
    PERIODS.map(([text], index) => [String(index), t(text)]),
    "0",
    (index) => {
      period = Number(index);
      page.update();
    },
  );
  const title = el(
    "div.title",
    {},
    el("h1", {}, name),
    badges,
    el("a.button", { href: view("report", name) }, t("Monthly statement")),
  );
  const history = el(
    "section.card",
    {},
    el("div.title", {}, el("h2", {}, t("Consumption")), periods),
    consumption,
    el("h2", {}, t("Temperatures")),
    temperatures,
  );
  const own = el(
    "details",
    {},
    el("summary", {}, t("Vendor's own values")),
    vendor,
  );
  const left = [
    card(t("Faults"), trouble),
    card(t("Live values"), live, own),
    card(t("Meter"), about),
  ];
  const right = [
    history,
    card(t("Events"), events),
    card(t("Connections"), addresses),
    card(t("Downloads"), files),
  ];
  return {
    element: el(
      "div",
      {},
      title,
      el("div.columns", {}, el("div", {}, left), el("div", {}, right)),
    ),
    refresh,
    leave,
  };
}
