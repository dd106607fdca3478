{{- range include "heatgate.configMaps" . | fromJsonArray }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .name }}
  labels: {{- include "heatgate.labels" $ | nindent 4 }}
data: {{- toYaml .data | nindent 2 }}
{{- end }}
