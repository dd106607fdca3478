{{/* Short enough for the suffixes of the pods' Services. */}}
{{- define "heatgate.name" -}}
{{- ternary .Release.Name (printf "%s-heatgate" .Release.Name) (contains "heatgate" .Release.Name) | trunc 48 | trimSuffix "-" -}}
{{- end -}}

{{- define "heatgate.selector" -}}
app.kubernetes.io/name: heatgate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "heatgate.labels" -}}
{{ include "heatgate.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "heatgate.simulates" -}}
{{- if not (or .Values.config.meters .Values.config.meters_file .Values.config.links) }}true{{ end -}}
{{- end -}}

{{- define "heatgate.secret" -}}
{{- .Values.existingSecret | default (ternary "" (include "heatgate.name" .) (empty .Values.secrets)) -}}
{{- end -}}

{{- define "heatgate.hasToken" -}}
{{- if or .Values.existingSecret .Values.secrets.HEATGATE_TOKEN }}true{{ end -}}
{{- end -}}

{{- define "heatgate.restrictions" -}}
readOnlyRootFilesystem: true
allowPrivilegeEscalation: false
capabilities: {drop: [ALL]}
{{- end -}}

{{/* The one configuration of all pods. */}}
{{- define "heatgate.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- range $name, $link := $config.links -}}
  {{- if ge (int ($link.shard | default 0)) (int $.Values.replicas) -}}
    {{- fail (printf "link %q has shard %d, and no pod would run it: raise replicas to %d" $name (int $link.shard) (add1 $link.shard)) -}}
  {{- end -}}
{{- end -}}
{{- if include "heatgate.simulates" . -}}
  {{- $meters := list -}}
  {{- range $index, $driver := list "tvk" "tmk-n130" "karat" "vhm-t" "piterflow" -}}
    {{- $meters = append $meters (dict "name" (printf "simulated-%s" $driver) "driver" $driver "link" "simulated" "address" (add1 $index) "unit_id" (add1 $index) "interval" "10s") -}}
  {{- end -}}
  {{- $_ := set $config "meters" $meters -}}
  {{- $_ := set $config "links" (dict "simulated" (dict "url" "rtu+tcp://127.0.0.1:4001")) -}}
{{- end -}}
{{- $http := dict "listen" "0.0.0.0:8080" -}}
{{- $_ := ternary (dict "token" "${HEATGATE_TOKEN}") (dict "public" true) (not (empty (include "heatgate.hasToken" .))) | merge $http -}}
{{- $own := dict "gateway" (dict "shard" "${HEATGATE_SHARD}" "data_dir" "/var/lib/heatgate") "modbus" (dict "listen" "0.0.0.0:5020") "http" $http -}}
{{- mergeOverwrite $config $own | toYaml -}}
{{- end -}}

{{/* The ports that callers reach, as a YAML list: those of one shard, or of all if the shard is -1. */}}
{{- define "heatgate.callerPorts" -}}
{{- $ports := list -}}
{{- $listening := "(?i)(gprs|(rtu|ascii)\\+listen)://[][0-9a-f.:]+" -}}
{{- $config := .root.Values.config -}}
{{- $links := list -}}
{{- range $config.links }}{{ $links = append $links . }}{{ end -}}
{{- $named := dict -}}
{{- range $links }}{{ $_ := set $named (regexFind $listening .url | lower) true }}{{ end -}}
{{- /* A meter may give a URL for its link, which is then the first shard's. */ -}}
{{- $meters := printf "%s %s" (omit $config "links" | toYaml) (get .root.Values.files ($config.meters_file | default "" | clean)) -}}
{{- range regexFindAll $listening $meters -1 | uniq -}}
  {{- if not (hasKey $named (lower .)) }}{{ $links = append $links (dict "url" .) }}{{ end -}}
{{- end -}}
{{- range $link := $links -}}
  {{- if and (regexMatch $listening $link.url) (has $.shard (list -1 (int ($link.shard | default 0)))) -}}
    {{- $port := regexReplaceAll "^.*:([0-9]+)/?(\\?.*)?$" $link.url "${1}" | int -}}
    {{- $ports = append $ports (dict "port" $port "protocol" (ternary "UDP" "TCP" (hasPrefix "gprs" (lower $link.url)))) -}}
    {{- with $link.session_ports -}}
      {{- $bounds := splitList "-" . -}}
      {{- range untilStep (int (first $bounds)) (int (add1 (last $bounds))) 1 -}}
        {{- $ports = append $ports (dict "port" . "protocol" "UDP") -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- $ports | uniq | toYaml -}}
{{- end -}}

{{/* The Modbus ports besides the main one, as a YAML list. */}}
{{- define "heatgate.furtherModbusPorts" -}}
{{- $ports := .Values.services.modbus.extraPorts -}}
{{- range .Values.config.meters -}}
  {{- with .modbus_port }}{{ $ports = append $ports . }}{{ end -}}
{{- end -}}
{{- $ports | uniq | toYaml -}}
{{- end -}}
