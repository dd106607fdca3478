"""Usage: home_assistant.py FOLDER BROKER_PORT. Answers each line of input with its sensors, as one line of JSON.

It runs Home Assistant's core, MQTT integration and recorder, and none of its web server, discovery or analytics.
"""

import asyncio
import json
import logging
import sys
from datetime import timedelta
from importlib import import_module
from types import MappingProxyType

from homeassistant import config_entries, core, loader
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component
from homeassistant.util import dt

REGISTRIES = ["area", "category", "device", "entity", "floor", "issue", "label"]
# MQTT depends on these, and uses them only for its pages.
NOT_STARTED = {"http", "file_upload", "websocket_api"}


def helper(name):
    return import_module(f"homeassistant.helpers.{name}")


async def start(folder, port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    hass.config.components.update(NOT_STARTED)
    loader.async_setup(hass)
    for name in ["entity", "frame", "translation"]:
        helper(name).async_setup(hass)
    for name in [*(f"{kind}_registry" for kind in REGISTRIES), "restore_state"]:
        await helper(name).async_load(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await hass.config_entries.async_initialize()

    helper("recorder").async_initialize_recorder(hass)
    assert await async_setup_component(hass, "recorder", {"recorder": {"commit_interval": 0}})
    await hass.config_entries.async_add(broker_entry(port))
    await hass.async_start()
    return hass


def broker_entry(port):
    return config_entries.ConfigEntry(
        domain="mqtt",
        title="broker",
        source="user",
        data={"broker": "127.0.0.1", "port": port},
        options={},
        version=1,
        minor_version=2,
        unique_id=None,
        discovery_keys=MappingProxyType({}),
        subentries_data=(),
    )


async def booked_since(hass, since):
    """The consumption that the statistics make of each total, by entity."""
    recorder = import_module("homeassistant.components.recorder")
    statistics = import_module("homeassistant.components.sensor.recorder")

    def compile_statistics():
        with recorder.util.session_scope(hass=hass) as session:
            return statistics.compile_statistics(hass, session, since, dt.utcnow() + timedelta(seconds=1))

    await recorder.get_instance(hass).async_block_till_done()
    compiled = await recorder.get_instance(hass).async_add_executor_job(compile_statistics)
    return {row["meta"]["statistic_id"]: row["stat"].get("sum") for row in compiled.platform_stats}


async def sensors(hass, since):
    booked = await booked_since(hass, since)
    found = {}
    for entity in entity_registry.async_get(hass).entities.values():
        state = hass.states.get(entity.entity_id)
        found[entity.unique_id] = {
            "entity": entity.entity_id,
            "state": state and state.state,
            "booked": booked.get(entity.entity_id),
        }
    return found


async def main():
    logging.basicConfig(level=logging.WARNING)
    began = dt.utcnow()
    hass = await start(sys.argv[1], int(sys.argv[2]))
    while await asyncio.to_thread(sys.stdin.readline):
        print(json.dumps(await sensors(hass, began)), flush=True)
    await hass.async_stop()


asyncio.run(main())
