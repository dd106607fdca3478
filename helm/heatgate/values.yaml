image:
  # No image is published: build the Dockerfile, and push it to a registry of yours.
  repository: heatgate
  # The chart's appVersion if empty.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# Pod n runs the links with `shard: n`.
replicas: 1

# The gateway's configuration, the same for all pods. The chart sets gateway.shard, gateway.data_dir,
# modbus.listen and http.listen. While it names no meter, the first pod runs five simulated ones.
config:
  gateway:
    name: heatgate
    timezone: Europe/Moscow

# More files beside the configuration, by path: a meters_file, modbus profiles, a ca_file.
files: {}

# Environment variables from a Secret, which `config` names as ${NAME}. HEATGATE_TOKEN becomes http.token;
# without one, whoever can reach the HTTP Service may read.
secrets: {}
# Or a Secret of your own, which must have HEATGATE_TOKEN.
existingSecret: ""
# A Secret whose files appear under /etc/heatgate-tls, for MQTT client certificates.
tlsSecret: ""

logFormat: json

persistence:
  size: 5Gi
  storageClass: ""

resources:
  requests: {cpu: 50m, memory: 64Mi}
  limits: {memory: 512Mi}

# Each pod has a Service of each kind, because a SCADA system or a modem is wired to one host.
services:
  http: {type: ClusterIP, port: 8080, annotations: {}}
  # extraPorts are the `modbus_port`s that only a meters_file names.
  modbus: {type: ClusterIP, port: 502, extraPorts: [], annotations: {}}
  # Its ports are those of the pod's listening links.
  callers: {type: ClusterIP, annotations: {}}

serial:
  # The node that has the ports. All pods of the release run there.
  node: ""
  # Resources of a device plugin, as in {squat.ai/serial: 1}. The pod stays restricted.
  resources: {}
  # Or paths on the node, as in [/dev/ttyUSB0]. Kubernetes lets only a privileged container open those.
  hostPaths: []
  # The group that owns the ports.
  group: 20

serviceMonitor: {enabled: false, interval: 60s, labels: {}}
prometheusRule: {enabled: false, labels: {}}
# A ConfigMap for Grafana's dashboard sidecar.
dashboards: {enabled: false, labels: {grafana_dashboard: "1"}}

# Each list holds NetworkPolicy peers. An empty one admits no one to those ports.
networkPolicy:
  enabled: false
  http: []
  modbus: []
  callers: []

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
