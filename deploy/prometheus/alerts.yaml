groups:
  - name: heatgate
    rules:
      - alert: HeatgateMeterOffline
        expr: >-
          heatgate_meter_up == 0 unless on (meter) (heatgate_meter_unread == 1)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Meter {{ $labels.meter }} is offline"
          action: "Open the meter on the gateway's page, which says what to check. Its archives will be fetched when it returns."
      - alert: HeatgateMeterAlarm
        expr: >-
          heatgate_meter_alarm{alarm!="clock_changed"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Meter {{ $labels.meter }} reports {{ $labels.alarm }}"
          action: "The meter's page names the sensor or pipe. Send someone to it: hours under a fault may be billed by contract values."
      - alert: HeatgateArchiveLag
        expr: >-
          heatgate_meter_archive_lag_seconds{archive="hourly"} > 26 * 3600 and on (meter) heatgate_meter_up == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The hourly archive of {{ $labels.meter }} is over a day behind"
          action: "The meter answers, so look for an archive problem on its page, then check its clock and time zone. Its ring keeps about two months."
      - alert: HeatgateMeterStalled
        expr: >-
          heatgate_meter_problems > 0 and on (meter) heatgate_meter_up == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Work on {{ $labels.meter }} is not getting done"
          action: "The meter answers, but an archive, its settings or its clock cannot be handled. Its page says which, and why."
      - alert: HeatgateRecordsInconsistent
        expr: >-
          heatgate_meter_inconsistent_records > 0 unless on (meter) (heatgate_meter_open_findings > 0)
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "Some records of {{ $labels.meter }} contradict the others"
          action: "Other records outvote them, so its statement stands. The meter's page says which they are; heatgate history reread fetches them again."
      - alert: HeatgateStatementDoubtful
        expr: >-
          heatgate_meter_open_findings > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The statement of {{ $labels.meter }} is in doubt"
          action: "Do not bill from it yet. The statement says what contradicts what; correct the option or the service period that it names."
      - alert: HeatgateClockDrift
        expr: >-
          abs(heatgate_meter_clock_offset_seconds) > 300
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.meter }} is over five minutes off"
          action: "If it is whole hours, correct the meter's timezone in the configuration. Otherwise run heatgate clock --sync."
      - alert: HeatgateMqttDown
        expr: >-
          heatgate_mqtt_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no connection to the broker"
          action: "The gateway's log names the cause. Records and events wait in the store meanwhile."
      - alert: HeatgateMqttBacklog
        expr: >-
          min_over_time(heatgate_mqtt_backlog_messages[15m]) > 0 and delta(heatgate_mqtt_backlog_messages[15m]) >= 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not delivering to the broker"
          action: "Check the broker, and the gateway's log for the cause. Records and events wait in the store meanwhile."
      - alert: HeatgateMqttRefusals
        expr: >-
          heatgate_mqtt_set_aside_messages > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The broker refuses messages of {{ $labels.instance }}"
          action: "Check the broker's access rules and size limit. The messages are offered again at least once an hour."
      - alert: HeatgateMqttLiveRefusals
        expr: >-
          increase(heatgate_mqtt_refused_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The broker refuses live messages or subscriptions of {{ $labels.instance }}"
          action: "The gateway's log names the topic. Check the broker's access rules and size limit."
      - alert: HeatgateMqttThrottled
        expr: >-
          increase(heatgate_mqtt_throttled_total[15m]) > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The broker keeps slowing {{ $labels.instance }} down"
          action: "Nothing is lost, but messages come late. Raise the broker's quota, or poll less often."
      - alert: HeatgateSparkplugBacklog
        expr: >-
          min_over_time(heatgate_sparkplug_backlog_messages[15m]) > 0 and delta(heatgate_sparkplug_backlog_messages[15m]) >= 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not delivering to its Sparkplug host"
          action: "Check that the primary host is online, and the gateway's log. History waits in the store meanwhile."
      - alert: HeatgateSparkplugRefusals
        expr: >-
          heatgate_sparkplug_set_aside_messages > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The broker refuses Sparkplug history of {{ $labels.instance }}"
          action: "Check that the broker's rules cover the devices' topics, and its size limit. The history is offered again at least once an hour."
      - alert: HeatgateLinkErrors
        expr: >-
          sum by (instance, link) (rate(heatgate_link_requests_total{outcome=~"timeout|damaged|link_down"}[30m]))
          / sum by (instance, link) (rate(heatgate_link_requests_total[30m])) > 0.3
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Over 30 % of the requests on link {{ $labels.link }} fail"
          action: "Look at the link's errors and latest frames on the gateway's page. Damaged frames point to wiring or termination, timeouts to a meter or the converter."
      - alert: HeatgateSecondMaster
        expr: >-
          increase(heatgate_link_unasked_frames_total[1h]) > 10
        labels: {severity: warning}
        annotations:
          summary: "Another master may be on link {{ $labels.link }}"
          action: "Its replies can pass for ours, and give wrong values. Take it off the line, or use a converter that speaks Modbus TCP."
      - alert: HeatgateStoreDown
        expr: >-
          heatgate_store_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot save archives"
          action: "Free space on its disk, or restore a backup if the log says that the file is damaged. Records wait in the meters until their rings wrap."
      - alert: HeatgateEventsLost
        expr: >-
          increase(heatgate_store_lost_events_total[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is losing events"
          action: "The store has failed for too long. Mend it, and keep the log, which has each lost event."
      - alert: HeatgateReloadRefused
        expr: >-
          increase(heatgate_reloads_failed_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs on an older configuration"
          action: "A reload was refused, and the log says why. Run heatgate check, and reload again."
      - alert: HeatgateDown
        expr: >-
          up{job=~".*heatgate.*"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} does not answer"
          action: "Check the service or the pod, and the scrape token. No other alert fires for its meters meanwhile."
