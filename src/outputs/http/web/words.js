// The page in English and in Russian.

import { RUSSIAN } from "./russian.js";

export const language = localStorage.getItem("language") ?? browserLanguage();

function browserLanguage() {
  return navigator.language.startsWith("ru") ? "ru" : "en";
}

/**
 * Translates. A name from the API is shown with spaces for underscores.
 * @param {string} key the English text
 */
export function t(key) {
  const english = key.replaceAll("_", " ");
  if (language === "ru" && Object.hasOwn(RUSSIAN, english)) {
    return RUSSIAN[english];
  }
  return english;
}

/** @param {string} text */
export function capitalized(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} channel as in `pipe1` */
export function channelName(channel) {
  const numbered = channel.match(/^(\D+)(\d+)$/);
  if (!numbered) {
    return t(channel);
  }
  const [, kind, number] = numbered;
  return `${t(kind)}\u00a0${number}`;
}

/** @param {string} point as in `pipe1_volume_flow` */
export function pointName(point) {
  const [, channel, quantity] = point.match(/^(cold_water|[^_]+)_(.+)$/) ?? [];
  return `${capitalized(t(quantity))}, ${channelName(channel)}`;
}
