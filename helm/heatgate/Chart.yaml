apiVersion: v2
name: heatgate
description: Gateway from heat and water meters to Modbus-TCP, MQTT and Prometheus
type: application
version: 0.1.0
appVersion: 0.1.0
# For the label that tells a pod its ordinal.
kubeVersion: ">=1.28.0-0"
