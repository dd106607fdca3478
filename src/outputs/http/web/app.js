// The frame of the page: which view is shown, and keeping it up to date.

import { ApiError, getJson } from "./api.js";
import { el, fill, select, viewAddress } from "./dom.js";
import { FleetView } from "./fleet.js";
import { LinksView } from "./links.js";
import { MeterView } from "./meter.js";
import { ReportView } from "./report.js";
import { language, t } from "./words.js";

/** @import {Gateway} from "./api.js" */
/** @import {App, View} from "./dom.js" */

const REFRESH_MS = 3000;
const THEMES = [
  { value: "", text: t("Automatic") },
  { value: "light", text: t("Light") },
  { value: "dark", text: t("Dark") },
];
const LANGUAGES = [
  { value: "en", text: "English" },
  { value: "ru", text: "Русский" },
];

/** It has its `gateway` before any view is opened. */
const app = /** @type {App} */ ({ update });

/** @type {View | undefined} */
let shownView;

/**
 * One update runs at a time, so that a slow answer never overwrites a newer one. It is `outdated`
 * if another is asked for meanwhile, which then follows at once.
 * @type {"idle" | "running" | "outdated"}
 */
let updateState = "idle";
let updateTimer = 0;

/** @param {string} id one of index.html */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

function preferredTheme() {
  return localStorage.getItem("theme") ?? "";
}

/**
 * @param {"theme" | "language"} key
 * @param {string} value
 */
function prefer(key, value) {
  localStorage.setItem(key, value);
  location.reload();
}

/** @param {Gateway} gateway */
function brand({ name, shard }) {
  const shardText = shard !== null && ` · ${t("shard")} ${shard}`;
  const subtitle = el("small", {}, name, shardText);
  return el("a.brand", { href: viewAddress() }, "heatgate", subtitle);
}

/**
 * @param {string} href
 * @param {string} text
 * @param {boolean} isCurrent
 */
function tab(href, text, isCurrent) {
  return el("a", { href, "aria-current": isCurrent && "page" }, text);
}

/** @param {string} section */
function showHeader(section) {
  const showsLinks = section === "links";
  const tabs = [
    tab(viewAddress(), t("Meters"), !showsLinks),
    tab(viewAddress("links"), t("Links"), showsLinks),
  ];
  const themes = select(t("Theme"), THEMES, preferredTheme(), (chosen) =>
    prefer("theme", chosen),
  );
  const languages = select(t("Language"), LANGUAGES, language, (chosen) =>
    prefer("language", chosen),
  );
  fill(byId("top"), brand(app.gateway), el("nav", {}, tabs), themes, languages);
}

/**
 * @param {string} section
 * @param {string} meterName
 * @param {string | undefined} month
 * @returns {View}
 */
function makeView(section, meterName, month) {
  switch (section) {
    case "meter":
      return new MeterView(app, meterName);
    case "report":
      return new ReportView(app, meterName, month);
    case "links":
      return new LinksView(app);
    default:
      return new FleetView(app);
  }
}

/** Shows the view that the address names, as in `#/report/house-12/2026-01`. */
function openView() {
  const parts = location.hash.slice("#/".length).split("/");
  const [section, meterName, month] = parts.map(decodeURIComponent);
  document.title = meterName ? `${meterName} · heatgate` : "heatgate";
  showHeader(section);
  const view = makeView(section, meterName, month);
  fill(byId("view"), view.element);
  return view;
}

function changeView() {
  shownView?.leave?.();
  shownView = undefined;
  update();
}

/** @param {string} text empty for no notice */
function showNotice(text) {
  const notice = byId("notice");
  notice.hidden = !text;
  notice.textContent = text;
}

/** @param {Gateway} gateway */
function gatewayNotice(gateway) {
  if (gateway.store_error) {
    return `${t("The store does not work:")} ${gateway.store_error}`;
  }
  if (gateway.mqtt_root !== null && !gateway.mqtt_connected) {
    return t("The gateway has no connection to the MQTT broker.");
  }
  return "";
}

/** @param {unknown} error */
function failureNotice(error) {
  if (error instanceof ApiError) {
    return error.message;
  }
  return t("The gateway does not answer, so what is shown may be old.");
}

async function refresh() {
  try {
    app.gateway = await getJson(["gateway"]);
    shownView ??= openView();
    await shownView.refresh();
    showNotice(gatewayNotice(app.gateway));
    document.body.classList.remove("stale");
  } catch (error) {
    showNotice(failureNotice(error));
    document.body.classList.add("stale");
  }
}

async function update() {
  if (updateState !== "idle") {
    updateState = "outdated";
    return;
  }
  updateState = "running";
  clearTimeout(updateTimer);
  await refresh();
  scheduleUpdate();
}

/** A hidden page rests until it is shown again. */
function scheduleUpdate() {
  if (updateState === "outdated") {
    updateTimer = setTimeout(update, 0);
  } else if (!document.hidden) {
    updateTimer = setTimeout(update, REFRESH_MS);
  }
  updateState = "idle";
}

document.documentElement.lang = language;
document.documentElement.dataset.theme = preferredTheme();
addEventListener("hashchange", changeView);
document.addEventListener("visibilitychange", update);
update();
