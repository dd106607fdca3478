{{- if .Values.networkPolicy.enabled }}
{{- $modbus := list (dict "port" 5020) }}
{{- range include "heatgate.furtherModbusPorts" . | fromYamlArray }}
  {{- $modbus = append $modbus (dict "port" .) }}
{{- end }}
{{- $callers := include "heatgate.callerPorts" (dict "root" . "shard" -1) | fromYamlArray }}
{{- $rules := list }}
{{- range $kind, $ports := dict "http" (list (dict "port" 8080)) "modbus" $modbus "callers" $callers }}
  {{- with and $ports (get $.Values.networkPolicy $kind) }}
    {{- $rules = append $rules (dict "from" . "ports" $ports) }}
  {{- end }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- include "heatgate.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "heatgate.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress: {{- toYaml $rules | nindent 4 }}
{{- end }}
