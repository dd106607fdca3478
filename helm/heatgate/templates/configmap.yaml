apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- include "heatgate.labels" . | nindent 4 }}
data: {{- merge (dict "heatgate.yaml" (include "heatgate.config" .)) .Values.files | toYaml | nindent 2 }}
