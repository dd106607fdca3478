"""Usage: thingsboard.py TOPIC PAYLOAD. Prints what the IoT Gateway's converter makes of a state, mapped as the docs say."""

import json
import logging
import sys

from thingsboard_gateway.connectors.mqtt.json_mqtt_uplink_converter import JsonMqttUplinkConverter

MAPPING = {
    "converter": {
        "type": "json",
        "deviceInfo": {
            "deviceNameExpressionSource": "message",
            "deviceNameExpression": "${meter}",
            "deviceProfileExpressionSource": "message",
            "deviceProfileExpression": "${driver}",
        },
        "timeseries": [{"type": "double", "key": "energy", "value": "${values.system1_energy}"}],
    }
}

converter = JsonMqttUplinkConverter(MAPPING, logging.getLogger("converter"))
print(json.dumps(converter.convert(sys.argv[1], json.loads(sys.argv[2])).to_dict()))
