{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- merge (include "heatgate.labels" . | fromYaml) .Values.serviceMonitor.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "heatgate.selector" . | nindent 6 }}
      app.kubernetes.io/component: pods
  endpoints:
    - port: http
      interval: {{ .Values.serviceMonitor.interval }}
      {{- if (.Values.config.http | default dict).cert_file }}
      {{- fail "the ServiceMonitor scrapes plain HTTP; end TLS at an ingress, or write a ServiceMonitor of your own" }}
      {{- end }}
      {{- if include "heatgate.hasToken" . }}
      authorization:
        credentials: {name: {{ include "heatgate.secret" . | quote }}, key: HEATGATE_TOKEN}
      {{- end }}
      # A pod's address changes, and its name does not.
      relabelings:
        - {sourceLabels: [__meta_kubernetes_pod_name], targetLabel: instance}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- merge (include "heatgate.labels" . | fromYaml) .Values.prometheusRule.labels | toYaml | nindent 4 }}
spec: {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.dashboards.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "heatgate.name" . }}-dashboards
  labels: {{- merge (include "heatgate.labels" . | fromYaml) .Values.dashboards.labels | toYaml | nindent 4 }}
data:
  {{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
  heatgate-{{ base $path }}: {{ $.Files.Get $path | quote }}
  {{- end }}
{{- end }}
