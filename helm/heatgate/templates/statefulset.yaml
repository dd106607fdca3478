{{- $image := printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) }}
{{- $serial := .Values.serial }}
{{- if and $serial.hostPaths (not $serial.node) }}
{{- fail "serial.hostPaths needs serial.node: the ports are on one machine" }}
{{- end }}
{{- $scheme := ternary "HTTP" "HTTPS" (empty (.Values.config.http | default dict).cert_file) }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "heatgate.name" . }}
  labels: {{- include "heatgate.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ include "heatgate.name" . }}
  # The shards know nothing of each other.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "heatgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "heatgate.labels" . | nindent 8 }}
      annotations:
        checksum/config: {{ list (include "heatgate.config" .) .Values.files .Values.secrets | toJson | sha256sum }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
        {{- if or $serial.hostPaths $serial.resources }}
        supplementalGroups: [{{ $serial.group }}]
        {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ . | quote }}
        {{- end }}
      {{- end }}
      {{- with merge (ternary dict (dict "kubernetes.io/hostname" $serial.node) (empty $serial.node)) .Values.nodeSelector }}
      nodeSelector: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: heatgate
          image: {{ $image | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [run, -c, /etc/heatgate/heatgate.yaml, --log-format, {{ .Values.logFormat }}]
          env:
            - name: HEATGATE_SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
          {{- with include "heatgate.secret" . }}
          envFrom:
            - secretRef: {name: {{ . | quote }}}
          {{- end }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: modbus, containerPort: 5020}
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}
            timeoutSeconds: 5
          resources: {{- mergeOverwrite (deepCopy .Values.resources) (dict "limits" $serial.resources) | toYaml | nindent 12 }}
          securityContext:
            {{- if $serial.hostPaths }}
            readOnlyRootFilesystem: true
            privileged: true
            {{- else }}
            {{- include "heatgate.restrictions" . | nindent 12 }}
            {{- end }}
          volumeMounts:
            - {name: data, mountPath: /var/lib/heatgate}
            - {name: config, mountPath: /etc/heatgate, readOnly: true}
            {{- if .Values.tlsSecret }}
            - {name: tls, mountPath: /etc/heatgate-tls, readOnly: true}
            {{- end }}
            {{- range $index, $path := $serial.hostPaths }}
            - {name: serial-{{ $index }}, mountPath: {{ $path | quote }}}
            {{- end }}
        {{- if include "heatgate.simulates" . }}
        - name: simulator
          image: {{ $image | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [simulate, --driver, "tvk,tmk-n130,karat,vhm-t,piterflow", --link, "rtu+tcp://127.0.0.1:4001", --timezone, {{ .Values.config.gateway.timezone | quote }}]
          resources:
            requests: {cpu: 10m, memory: 16Mi}
            limits: {memory: 128Mi}
          securityContext: {{- include "heatgate.restrictions" . | nindent 12 }}
        {{- end }}
      volumes:
        - name: config
          projected:
            sources:
              {{- range include "heatgate.configMaps" . | fromJsonArray }}
              - configMap: {{ pick . "name" "items" | toJson }}
              {{- end }}
        {{- with .Values.tlsSecret }}
        - name: tls
          secret: {secretName: {{ . | quote }}}
        {{- end }}
        {{- range $index, $path := $serial.hostPaths }}
        - name: serial-{{ $index }}
          hostPath: {path: {{ $path | quote }}, type: CharDevice}
        {{- end }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.persistence.size | quote }}}
