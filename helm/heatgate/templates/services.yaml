{{- $name := include "heatgate.name" . }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels:
    {{- include "heatgate.labels" . | nindent 4 }}
    app.kubernetes.io/component: pods
spec:
  clusterIP: None
  selector: {{- include "heatgate.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
{{- $services := .Values.services }}
{{- $modbus := list (dict "name" "modbus" "port" $services.modbus.port "targetPort" "modbus") }}
{{- range include "heatgate.furtherModbusPorts" . | fromYamlArray }}
  {{- $modbus = append $modbus (dict "name" (printf "modbus-%d" (int .)) "port" .) }}
{{- end }}
{{- range $shard := until (int .Values.replicas) }}
  {{- $callers := list }}
  {{- range include "heatgate.callerPorts" (dict "root" $ "shard" $shard) | fromYamlArray }}
    {{- $callers = append $callers (set . "name" (printf "%s-%d" (lower .protocol) (int .port))) }}
  {{- end }}
  {{- $http := list (dict "name" "http" "port" $services.http.port "targetPort" "http") }}
  {{- range $kind, $ports := dict "http" $http "modbus" $modbus "callers" $callers }}
    {{- if $ports }}
      {{- $service := get $services $kind }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-{{ $shard }}-{{ $kind }}
  labels:
    {{- include "heatgate.labels" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $kind }}
  {{- with $service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if ne $service.type "ClusterIP" }}
  # Keeps the client's own address, which `allow` lists and GPRS sessions go by.
  externalTrafficPolicy: Local
  {{- end }}
  selector:
    {{- include "heatgate.selector" $ | nindent 4 }}
    statefulset.kubernetes.io/pod-name: {{ $name }}-{{ $shard }}
  ports: {{- toYaml $ports | nindent 4 }}
    {{- end }}
  {{- end }}
{{- end }}
