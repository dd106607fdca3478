{{- if and .Values.secrets .Values.existingSecret }}
{{- fail "give either secrets or existingSecret, not both" }}
{{- else if .Values.secrets }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- include "heatgate.labels" . | nindent 4 }}
stringData: {{- toYaml .Values.secrets | nindent 2 }}
{{- end }}
