// The card with a meter's consumption and temperatures, over a period that the user chooses.

import { getJson } from "./api.js";
import { drawChart } from "./charts.js";
import { el, select } from "./dom.js";
import { SECONDS_IN_A_DAY } from "./format.js";
import { t } from "./words.js";

/** @import {ArchiveRecord, Meter} from "./api.js" */
/** @import {Part} from "./charts.js" */
/** @import {App} from "./dom.js" */

const PERIODS = [
  { text: "7 days by hour", archive: "hourly", days: 7 },
  { text: "31 days by hour", archive: "hourly", days: 31 },
  { text: "90 days by day", archive: "daily", days: 90 },
  { text: "5 years by month", archive: "monthly", days: 5 * 366 },
];
const MOST_RECORDS = 2000;

/** The first of these that a meter records is drawn. */
const CONSUMPTION_POINTS = ["total_energy", "system1_energy", "pipe1_volume"];
const TEMPERATURE_POINTS = [
  "pipe1_temperature",
  "pipe2_temperature",
  "pipe3_temperature",
  "pipe4_temperature",
];

/** @param {ArchiveRecord} record */
function isInService(record) {
  return !record.flags.includes("not_in_service");
}

export class MeterCharts {
  /**
   * @param {App} app
   * @param {string} meterName
   */
  constructor(app, meterName) {
    this.app = app;
    this.meterName = meterName;
    this.periodIndex = 0;
    /** What the charts were last drawn from. */
    this.drawn = { periodIndex: -1, newestMinute: 0 };
    /** @type {(() => void)[]} */
    this.removers = [];

    this.consumption = el("div.chart");
    this.temperatures = el("div.chart");
    this.element = el("section.card", {}, [
      el("div.title", {}, el("h2", {}, t("Consumption")), this.periodSelect()),
      this.consumption,
      el("h2", {}, t("Temperatures")),
      this.temperatures,
    ]);
  }

  /**
   * Draws them again only for another period or a new record.
   * @param {Meter} meter
   */
  async refresh(meter) {
    // The user may choose another period while these records are on their way.
    const periodIndex = this.periodIndex;
    const period = PERIODS[periodIndex];
    const newestMinute = endOfNewestRecord(meter, period.archive);
    const isSamePeriod = this.drawn.periodIndex === periodIndex;
    if (isSamePeriod && this.drawn.newestMinute === newestMinute) {
      return;
    }
    const from = new Date(Date.now() - period.days * SECONDS_IN_A_DAY * 1000);
    const path = ["meters", this.meterName, "archive", period.archive];
    const query = { from: from.toISOString(), limit: MOST_RECORDS };
    const found = await getJson(path, query);
    this.drawn = { periodIndex, newestMinute };
    this.draw(found.records.filter(isInService), meter.timezone);
  }

  remove() {
    for (const removeChart of this.removers) {
      removeChart();
    }
    this.removers = [];
  }

  periodSelect() {
    const choices = PERIODS.map((period, index) => ({
      value: String(index),
      text: t(period.text),
    }));
    return select(t("Period"), choices, String(this.periodIndex), (index) => {
      this.periodIndex = Number(index);
      this.app.update();
    });
  }

  /**
   * @param {ArchiveRecord[]} records
   * @param {string} zone
   */
  draw(records, zone) {
    const counters = recordedPoints(records, "consumption", CONSUMPTION_POINTS);
    const temperatures = recordedPoints(records, "values", TEMPERATURE_POINTS);
    const counterUnit = this.app.gateway.points[counters[0]]?.unit ?? "";
    this.remove();
    this.removers = [
      drawChart(this.consumption, {
        records,
        part: "consumption",
        points: counters.slice(0, 1),
        unit: t(counterUnit),
        zone,
      }),
      drawChart(this.temperatures, {
        records,
        part: "values",
        points: temperatures,
        unit: "°C",
        zone,
      }),
    ];
  }
}

/**
 * In Unix minutes, so that it is the same from one refresh to the next; 0 if there is none.
 * @param {Meter} meter
 * @param {string} archive
 */
function endOfNewestRecord(meter, archive) {
  const lag = meter.archive_lag[archive];
  if (lag === undefined) {
    return 0;
  }
  const end = Date.now() / 1000 - lag;
  return Math.round(end / 60);
}

/**
 * Those of `points` that some record has.
 * @param {ArchiveRecord[]} records
 * @param {Part} part
 * @param {string[]} points
 */
function recordedPoints(records, part, points) {
  return points.filter((point) =>
    records.some((record) => point in record[part]),
  );
}
