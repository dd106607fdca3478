// Asks the gateway. The types give the part of its replies that the page uses; the OpenAPI
// document has all.

/** @typedef {Record<string, number | null>} Values by point; null for what is not good */

/**
 * @typedef {object} Gateway
 * @property {string | null} name
 * @property {number | null} shard
 * @property {number | null} modbus_port
 * @property {string | null} mqtt_root
 * @property {boolean} mqtt_connected
 * @property {string | null} store_error
 * @property {Record<string, string[]>} labels
 * @property {Record<string, {slot: number, register: number, unit: string}>} points
 */

/**
 * @typedef {object} Meter
 * @property {string} name
 * @property {string} driver
 * @property {string} link
 * @property {Record<string, string>} labels
 * @property {string} timezone
 * @property {number | null} unit_id
 * @property {number | null} modbus_port
 * @property {string} status
 * @property {string | null} trouble
 * @property {string | null} error
 * @property {number | null} age
 * @property {string | null} firmware
 * @property {string[]} archives
 * @property {Record<string, number>} archive_lag
 * @property {Record<string, string>} problems
 * @property {{last_month: Review, this_month: Review | null} | null} verdicts
 * @property {Reading | null} reading
 */

/**
 * @typedef {object} Review
 * @property {string} month
 * @property {string | null} verdict
 * @property {string | null} finding
 */

/**
 * @typedef {object} MeterList
 * @property {number} total
 * @property {Record<string, number>} statuses
 * @property {number} troubled
 * @property {string | null} next
 * @property {Meter[]} meters
 */

/**
 * @typedef {object} Reading
 * @property {string} model
 * @property {string} serial
 * @property {string | null} meter_time
 * @property {number | null} clock_offset
 * @property {Values} values
 * @property {Record<string, string>} quality of the points that are not good
 * @property {string[]} alarms
 * @property {{name: string, channel?: string}[]} faults
 * @property {Record<string, unknown>} vendor
 */

/** @typedef {{start: string, end: string, consumption: Values, values: Values, flags: string[]}} ArchiveRecord */

/** @typedef {{time: string | null, kind: string, text: string, data: {alarm?: string}}} Event */

/**
 * @typedef {object} Statement
 * @property {string} month
 * @property {boolean} complete
 * @property {string} verdict
 * @property {{findings: {date: string | null, detail: string}[]}[]} checks
 * @property {Values} consumption
 * @property {Totals | null} at_start
 * @property {Totals | null} at_end
 * @property {Totals[]} between
 * @property {Day[]} days
 */

/** @typedef {{time: string, serial: string, totals: Values}} Totals */

/**
 * @typedef {object} Day
 * @property {string} date
 * @property {string} basis
 * @property {string | null} covers_from
 * @property {Values} consumption
 * @property {Values} values
 * @property {number | null} hours_missing
 * @property {number} hours_faulty
 * @property {string[]} flags
 * @property {string} verdict
 * @property {string[]} notes
 * @property {string[]} alarms
 */

/**
 * @typedef {object} Link
 * @property {string} name
 * @property {string} url
 * @property {string | null} error
 * @property {Record<string, number>} requests by outcome
 * @property {number} bytes_sent
 * @property {number} bytes_received
 * @property {number} busy_seconds
 * @property {number} running_seconds
 * @property {Caller[]} callers
 * @property {Caller[]} unknown_callers
 * @property {{time: string, direction: string, text: string}[]} frames
 */

/**
 * @typedef {object} Caller
 * @property {string} caller
 * @property {string | null} address
 * @property {string | null} last_call
 * @property {number} calls
 * @property {number} bytes_sent only of a known caller
 * @property {number} bytes_received only of a known caller
 */

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

const TIMEOUT_MS = 15_000;

/** The gateway has answered, and says why it cannot give what was asked for. */
export class ApiError extends Error {}

/**
 * The address of a route. Parameters that are empty are left out.
 * @param {string[]} path
 * @param {Query} query
 */
export function apiAddress(path, query = {}) {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== "") {
      parameters.append(name, String(value));
    }
  }
  const address = `api/v1/${path.map(encodeURIComponent).join("/")}`;
  const queryString = parameters.toString();
  return queryString ? `${address}?${queryString}` : address;
}

/**
 * @param {string[]} path
 * @param {Query} query
 * @returns {Promise<any>}
 */
export async function getJson(path, query = {}) {
  // An address with a user and a password in it cannot be fetched from.
  const base = location.origin + location.pathname;
  const address = new URL(apiAddress(path, query), base);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(address, { signal });
  const body = await response.json();
  if (!response.ok) {
    throw new ApiError(body.error);
  }
  return body;
}
