// The frame of the page: which view is shown, and keeping it up to date.

import { api, el, fill, select, view } from "./dom.js";
import { fleet } from "./fleet.js";
import { links } from "./links.js";
import { meter } from "./meter.js";
import { report } from "./report.js";
import { language, t } from "./words.js";

const REFRESH_MS = 3000;
const part = (/** @type {string} */ id) =>
  /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {import("./dom.js").Page} */
const page = { gateway: null, update };
/** @type {import("./dom.js").View | undefined} */
let shown;
let timer = 0;
let isUpdating = false;
let isWanted = false;

/** @param {string} key @param {string} value */
function prefer(key, value) {
  localStorage.setItem(key, value);
  location.reload();
}

/** @param {string} section */
function header(section) {
  const { name, shard } = page.gateway;
  const tab = (/** @type {string} */ target, /** @type {string} */ text) =>
    el(
      "a",
      {
        href: view(target),
        "aria-current":
          (section === "links") === (target === "links") && "page",
      },
      text,
    );
  /** @type {[string, string][]} */
  const themes = [
    ["", t("Automatic")],
    ["light", t("Light")],
    ["dark", t("Dark")],
  ];
  fill(
    part("top"),
    el(
      "a.brand",
      { href: view() },
      "heatgate",
      el("small", {}, name, shard !== null && ` · ${t("shard")} ${shard}`),
    ),
    el("nav", {}, tab("", t("Meters")), tab("links", t("Links"))),
    select(t("Theme"), themes, localStorage.getItem("theme") ?? "", (theme) =>
      prefer("theme", theme),
    ),
    select(
      t("Language"),
      [
        ["en", "English"],
        ["ru", "Русский"],
      ],
      language,
      (chosen) => prefer("language", chosen),
    ),
  );
}

function open() {
  const [section, name, month] = location.hash
    .slice(2)
    .split("/")
    .map(decodeURIComponent);
  document.title = name ? `${name} · heatgate` : "heatgate";
  header(section);
  if (section === "meter") shown = meter(page, name);
  else if (section === "report") shown = report(page, name, month);
  else shown = section === "links" ? links(page) : fleet(page);
  fill(part("view"), shown.element);
  return shown;
}

/** @param {string | false} text */
function notice(text) {
  part("notice").hidden = !text;
  part("notice").textContent = text || "";
}

/** One at a time, so that a slow answer never overwrites a newer one. */
async function update() {
  isWanted = isUpdating;
  if (isUpdating) return;
  isUpdating = true;
  clearTimeout(timer);
  try {
    const gateway = (page.gateway = await api(["gateway"]));
    await (shown ?? open()).refresh();
    const noBroker = gateway.mqtt_root !== null && !gateway.mqtt_connected;
    if (gateway.store_error)
      notice(`${t("The store does not work:")} ${gateway.store_error}`);
    else
      notice(
        noBroker && t("The gateway has no connection to the MQTT broker."),
      );
    document.body.classList.remove("stale");
  } catch (error) {
    const isRefusal = error instanceof Error && error.name === "Error";
    notice(
      isRefusal
        ? error.message
        : t("The gateway does not answer, so what is shown may be old."),
    );
    document.body.classList.add("stale");
  }
  isUpdating = false;
  if (isWanted || !document.hidden)
    timer = setTimeout(update, isWanted ? 0 : REFRESH_MS);
}

document.documentElement.lang = language;
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";
addEventListener("hashchange", () => {
  shown?.leave?.();
  shown = undefined;
  update();
});
document.addEventListener("visibilitychange", update);
update();
