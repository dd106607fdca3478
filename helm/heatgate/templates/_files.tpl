{{/* The files under /etc/heatgate, as a JSON list of {path, text}. One that would not fit a ConfigMap
     becomes a folder of parts, which the gateway reads as one file. */}}
{{- define "heatgate.pieces" -}}
{{- $partBytes := 500000 -}}
{{- $pieces := list -}}
{{- range $path, $text := merge (dict "heatgate.yaml" (include "heatgate.config" .)) .Values.files -}}
  {{- if or (hasPrefix "/" $path) (hasPrefix ".." $path) (ne $path (clean $path)) -}}
    {{- fail (printf "files: %q must be a plain path beside the configuration, such as profiles/pump.yaml" $path) -}}
  {{- end -}}
  {{- if le (len $text) (add $partBytes $partBytes) -}}
    {{- $pieces = append $pieces (dict "path" $path "text" $text) -}}
  {{- else -}}
    {{- $lines := splitList "\n" (trimSuffix "\n" $text) -}}
    {{- $linesInPart := div (mul (len $lines) $partBytes) (len $text) | max 1 | int -}}
    {{- range $number, $part := chunk $linesInPart $lines -}}
      {{- $pieces = append $pieces (dict "path" (printf "%s/part-%03d" $path $number) "text" (printf "%s\n" (join "\n" $part))) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- toJson $pieces -}}
{{- end -}}

{{/* The pieces in as few ConfigMaps as their limit of 1 MiB allows, as a JSON list of {name, data, items}. */}}
{{- define "heatgate.configMaps" -}}
{{- $mostBytes := 1040000 -}}
{{- $name := include "heatgate.name" . -}}
{{- $map := dict "name" $name "data" dict "items" list -}}
{{- $maps := list $map -}}
{{- $bytes := 0 -}}
{{- range $number, $piece := include "heatgate.pieces" . | fromJsonArray -}}
  {{- if gt (len $piece.text) $mostBytes -}}
    {{- fail (printf "%s has lines too long for a ConfigMap" $piece.path) -}}
  {{- end -}}
  {{- if gt (add $bytes (len $piece.text)) $mostBytes -}}
    {{- $map = dict "name" (printf "%s-files-%d" $name (len $maps)) "data" dict "items" list -}}
    {{- $maps = append $maps $map -}}
    {{- $bytes = 0 -}}
  {{- end -}}
  {{- $bytes = add $bytes (len $piece.text) -}}
  {{- $key := ternary $piece.path (printf "piece.%d" $number) (regexMatch "^[-._a-zA-Z0-9]+$" $piece.path) -}}
  {{- $_ := set $map.data $key $piece.text -}}
  {{- $_ := set $map "items" (append $map.items (dict "key" $key "path" $piece.path)) -}}
{{- end -}}
{{- toJson $maps -}}
{{- end -}}
