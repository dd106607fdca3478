# promtool test rules alerts.test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_up{meter="a"}', values: '1 0x30'}
      - {series: 'heatgate_meter_unread{meter="a"}', values: '0x31'}
      - {series: 'heatgate_meter_up{meter="calls-daily"}', values: '0x31'}
      - {series: 'heatgate_meter_unread{meter="calls-daily"}', values: '1x31'}
    alert_rule_test:
      - {alertname: HeatgateMeterOffline, eval_time: 10m, exp_alerts: []}
      - alertname: HeatgateMeterOffline
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, meter: a}
            exp_annotations:
              summary: "Meter a is offline"
              action: "Open the meter on the gateway's page, which says what to check. Its archives will be fetched when it returns."
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_alarm{meter="a",alarm="leak"}', values: '1x30'}
      - {series: 'heatgate_meter_alarm{meter="a",alarm="clock_changed"}', values: '1x30'}
    alert_rule_test:
      - {alertname: HeatgateMeterAlarm, eval_time: 10m, exp_alerts: []}
      - alertname: HeatgateMeterAlarm
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, meter: a, alarm: leak}
            exp_annotations:
              summary: "Meter a reports leak"
              action: "The meter's page names the sensor or pipe. Send someone to it: hours under a fault may be billed by contract values."
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_archive_lag_seconds{meter="a",archive="hourly"}', values: '93000+60x60'}
      - {series: 'heatgate_meter_up{meter="a"}', values: '1x60'}
      - {series: 'heatgate_meter_archive_lag_seconds{meter="a",archive="monthly"}', values: '900000x60'}
      - {series: 'heatgate_meter_archive_lag_seconds{meter="gone",archive="hourly"}', values: '900000x60'}
      - {series: 'heatgate_meter_up{meter="gone"}', values: '0x60'}
    alert_rule_test:
      - {alertname: HeatgateArchiveLag, eval_time: 30m, exp_alerts: []}
      - alertname: HeatgateArchiveLag
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning, meter: a, archive: hourly}
            exp_annotations:
              summary: "The hourly archive of a is over a day behind"
              action: "The meter answers, so look for an archive problem on its page, then check its clock and time zone. Its ring keeps about two months."
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_clock_offset_seconds{meter="a"}', values: '-400x90'}
      - {series: 'heatgate_meter_clock_offset_seconds{meter="b"}', values: '200x90'}
    alert_rule_test:
      - {alertname: HeatgateClockDrift, eval_time: 50m, exp_alerts: []}
      - alertname: HeatgateClockDrift
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning, meter: a}
            exp_annotations:
              summary: "The clock of a is over five minutes off"
              action: "If it is whole hours, correct the meter's timezone in the configuration. Otherwise run heatgate clock --sync."
  - interval: 1m
    input_series:
      - {series: 'heatgate_mqtt_backlog_messages{instance="a"}', values: '0 5+1x60'}
      - {series: 'heatgate_mqtt_backlog_messages{instance="draining"}', values: '9000-100x61'}
    alert_rule_test:
      - {alertname: HeatgateMqttBacklog, eval_time: 20m, exp_alerts: []}
      - alertname: HeatgateMqttBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a is not delivering to the broker"
              action: "Check the broker, and the gateway's log for the cause. Records and events wait in the store meanwhile."
  - interval: 1m
    input_series:
      - {series: 'heatgate_mqtt_set_aside_messages{instance="a"}', values: '2x30'}
      - {series: 'heatgate_mqtt_set_aside_messages{instance="b"}', values: '0x30'}
    alert_rule_test:
      - {alertname: HeatgateMqttRefusals, eval_time: 10m, exp_alerts: []}
      - alertname: HeatgateMqttRefusals
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The broker refuses messages of a"
              action: "Check the broker's access rules and size limit. The messages are offered again at least once an hour."
  - interval: 1m
    input_series:
      - {series: 'heatgate_link_requests_total{instance="a",link="bad",outcome="ok"}', values: '0+6x60'}
      - {series: 'heatgate_link_requests_total{instance="a",link="bad",outcome="damaged"}', values: '0+4x60'}
      - {series: 'heatgate_link_requests_total{instance="a",link="fair",outcome="ok"}', values: '0+9x60'}
      - {series: 'heatgate_link_requests_total{instance="a",link="fair",outcome="timeout"}', values: '0+1x60'}
    alert_rule_test:
      - {alertname: HeatgateLinkErrors, eval_time: 20m, exp_alerts: []}
      - alertname: HeatgateLinkErrors
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, link: bad}
            exp_annotations:
              summary: "Over 30 % of the requests on link bad fail"
              action: "Look at the link's errors and latest frames on the gateway's page. Damaged frames point to wiring or termination, timeouts to a meter or the converter."
  - interval: 1m
    input_series:
      - {series: 'heatgate_store_up{instance="a"}', values: '1 0x30'}
    alert_rule_test:
      - {alertname: HeatgateStoreDown, eval_time: 3m, exp_alerts: []}
      - alertname: HeatgateStoreDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a cannot save archives"
              action: "Free space on its disk, or restore a backup if the log says that the file is damaged. Records wait in the meters until their rings wrap."
  - interval: 1m
    input_series:
      - {series: 'up{job="heatgate",instance="a"}', values: '1 0x30'}
      - {series: 'up{job="node",instance="a"}', values: '0x31'}
    alert_rule_test:
      - {alertname: HeatgateDown, eval_time: 3m, exp_alerts: []}
      - alertname: HeatgateDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: heatgate, instance: a}
            exp_annotations:
              summary: "Gateway a does not answer"
              action: "Check the service or the pod, and the scrape token. No other alert fires for its meters meanwhile."
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_inconsistent_records{meter="outvoted"}', values: '1x60'}
      - {series: 'heatgate_meter_open_findings{meter="outvoted"}', values: '0x60'}
      - {series: 'heatgate_meter_inconsistent_records{meter="wrong-unit"}', values: '700x60'}
      - {series: 'heatgate_meter_open_findings{meter="wrong-unit"}', values: '2x60'}
      - {series: 'heatgate_meter_inconsistent_records{meter="sound"}', values: '0x60'}
      - {series: 'heatgate_meter_open_findings{meter="sound"}', values: '0x60'}
    alert_rule_test:
      - {alertname: HeatgateStatementDoubtful, eval_time: 20m, exp_alerts: []}
      - alertname: HeatgateStatementDoubtful
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, meter: wrong-unit}
            exp_annotations:
              summary: "The statement of wrong-unit is in doubt"
              action: "Do not bill from it yet. The statement says what contradicts what; correct the option or the service period that it names."
      - alertname: HeatgateRecordsInconsistent
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: info, meter: outvoted}
            exp_annotations:
              summary: "Some records of outvoted contradict the others"
              action: "Other records outvote them, so its statement stands. The meter's page says which they are; heatgate history reread fetches them again."
  - interval: 1m
    input_series:
      - {series: 'heatgate_meter_problems{meter="a"}', values: '1x60'}
      - {series: 'heatgate_meter_up{meter="a"}', values: '1x60'}
      - {series: 'heatgate_meter_problems{meter="gone"}', values: '1x60'}
      - {series: 'heatgate_meter_up{meter="gone"}', values: '0x60'}
    alert_rule_test:
      - {alertname: HeatgateMeterStalled, eval_time: 20m, exp_alerts: []}
      - alertname: HeatgateMeterStalled
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, meter: a}
            exp_annotations:
              summary: "Work on a is not getting done"
              action: "The meter answers, but an archive, its settings or its clock cannot be handled. Its page says which, and why."
  - interval: 1m
    input_series:
      - {series: 'heatgate_mqtt_connected{instance="a"}', values: '1 0x30'}
    alert_rule_test:
      - {alertname: HeatgateMqttDown, eval_time: 5m, exp_alerts: []}
      - alertname: HeatgateMqttDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a has no connection to the broker"
              action: "The gateway's log names the cause. Records and events wait in the store meanwhile."
  - interval: 1m
    input_series:
      - {series: 'heatgate_mqtt_refused_total{instance="a"}', values: '0x10 1x20'}
    alert_rule_test:
      - {alertname: HeatgateMqttLiveRefusals, eval_time: 5m, exp_alerts: []}
      - alertname: HeatgateMqttLiveRefusals
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The broker refuses live messages or subscriptions of a"
              action: "The gateway's log names the topic. Check the broker's access rules and size limit."
  - interval: 1m
    input_series:
      - {series: 'heatgate_mqtt_throttled_total{instance="a"}', values: '0+5x90'}
    alert_rule_test:
      - {alertname: HeatgateMqttThrottled, eval_time: 30m, exp_alerts: []}
      - alertname: HeatgateMqttThrottled
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: info, instance: a}
            exp_annotations:
              summary: "The broker keeps slowing a down"
              action: "Nothing is lost, but messages come late. Raise the broker's quota, or poll less often."
  - interval: 1m
    input_series:
      - {series: 'heatgate_sparkplug_backlog_messages{instance="a"}', values: '0 1+1x60'}
      - {series: 'heatgate_sparkplug_backlog_messages{instance="drains"}', values: '900-10x60'}
    alert_rule_test:
      - {alertname: HeatgateSparkplugBacklog, eval_time: 20m, exp_alerts: []}
      - alertname: HeatgateSparkplugBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a is not delivering to its Sparkplug host"
              action: "Check that the primary host is online, and the gateway's log. History waits in the store meanwhile."
  - interval: 1m
    input_series:
      - {series: 'heatgate_sparkplug_set_aside_messages{instance="a"}', values: '3x30'}
    alert_rule_test:
      - {alertname: HeatgateSparkplugRefusals, eval_time: 10m, exp_alerts: []}
      - alertname: HeatgateSparkplugRefusals
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "The broker refuses Sparkplug history of a"
              action: "Check that the broker's rules cover the devices' topics, and its size limit. The history is offered again at least once an hour."
  - interval: 1m
    input_series:
      - {series: 'heatgate_link_unasked_frames_total{link="a"}', values: '0x10 0+5x20'}
      - {series: 'heatgate_link_unasked_frames_total{link="once"}', values: '0x10 1x20'}
    alert_rule_test:
      - {alertname: HeatgateSecondMaster, eval_time: 5m, exp_alerts: []}
      - alertname: HeatgateSecondMaster
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, link: a}
            exp_annotations:
              summary: "Another master may be on link a"
              action: "Its replies can pass for ours, and give wrong values. Take it off the line, or use a converter that speaks Modbus TCP."
  - interval: 1m
    input_series:
      - {series: 'heatgate_store_lost_events_total{instance="a"}', values: '0x10 1x20'}
    alert_rule_test:
      - {alertname: HeatgateEventsLost, eval_time: 5m, exp_alerts: []}
      - alertname: HeatgateEventsLost
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: "a is losing events"
              action: "The store has failed for too long. Mend it, and keep the log, which has each lost event."
  - interval: 1m
    input_series:
      - {series: 'heatgate_reloads_failed_total{instance="a"}', values: '0x10 1x20'}
    alert_rule_test:
      - {alertname: HeatgateReloadRefused, eval_time: 5m, exp_alerts: []}
      - alertname: HeatgateReloadRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: "a runs on an older configuration"
              action: "A reload was refused, and the log says why. Run heatgate check, and reload again."
