// One meter: its values, faults, history and addresses.

import { getJson } from "./api.js";
import { card, el, fill, viewAddress } from "./dom.js";
import { stateBadges } from "./format.js";
import * as cards from "./meter-cards.js";
import { MeterCharts } from "./meter-charts.js";
import { t } from "./words.js";

/** @import {Meter} from "./api.js" */
/** @import {App} from "./dom.js" */

const EVENTS_SHOWN = 15;

export class MeterView {
  /**
   * @param {App} app
   * @param {string} name
   */
  constructor(app, name) {
    this.app = app;
    this.name = name;
    this.badges = el("div");
    this.faults = el("div");
    this.liveValues = el("div");
    this.vendorValues = el("div");
    this.identity = el("div");
    this.charts = new MeterCharts(app, name);
    this.events = el("div");
    this.connections = el("div");
    this.downloads = el("div");
    /** What the connections and the downloads were last drawn from. */
    this.drawnAddresses = "";
    this.element = el("div", {}, this.title(), this.columns());
  }

  async refresh() {
    /** @type {Meter} */
    const meter = await getJson(["meters", this.name]);
    fill(this.badges, stateBadges(meter));
    fill(this.liveValues, cards.liveValues(this.app.gateway, meter));
    fill(this.faults, cards.faults(meter));
    fill(this.identity, cards.identity(meter));
    fill(this.vendorValues, cards.vendorValues(meter));
    this.refreshAddresses(meter);
    if (this.app.gateway.store_error) {
      return;
    }
    await this.refreshEvents(meter);
    await this.charts.refresh(meter);
  }

  leave() {
    this.charts.remove();
  }

  title() {
    const href = viewAddress("report", this.name);
    const statement = el("a.button", { href }, t("Monthly statement"));
    return el("div.title", {}, el("h1", {}, this.name), this.badges, statement);
  }

  columns() {
    const vendorTitle = el("summary", {}, t("Vendor's own values"));
    const vendorFold = el("details", {}, vendorTitle, this.vendorValues);
    const left = [
      card(t("Faults"), this.faults),
      card(t("Live values"), this.liveValues, vendorFold),
      card(t("Meter"), this.identity),
    ];
    const right = [
      this.charts.element,
      card(t("Events"), this.events),
      card(t("Connections"), this.connections),
      card(t("Downloads"), this.downloads),
    ];
    return el("div.columns", {}, el("div", {}, left), el("div", {}, right));
  }

  /**
   * They are drawn only when they change, since people select text there to copy it.
   * @param {Meter} meter
   */
  refreshAddresses(meter) {
    const gateway = this.app.gateway;
    const addresses = JSON.stringify([
      meter.archives,
      meter.unit_id,
      meter.modbus_port,
      gateway.mqtt_root,
    ]);
    if (addresses === this.drawnAddresses) {
      return;
    }
    this.drawnAddresses = addresses;
    fill(this.connections, cards.connections(gateway, meter));
    fill(this.downloads, cards.downloads(meter));
  }

  /** @param {Meter} meter */
  async refreshEvents(meter) {
    const query = { newest_first: true, limit: EVENTS_SHOWN };
    const found = await getJson(["meters", this.name, "events"], query);
    fill(this.events, cards.eventTable(found.events, meter.timezone));
  }
}
