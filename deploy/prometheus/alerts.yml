# Example rules. docs/monitoring.md says what to do about each.
groups:
  - name: amlhub
    rules:
      - alert: AmlhubHubUnreachable
        expr: up{job="amlhub"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus cannot read the hub's metrics."
      - alert: AmlhubDeliveriesWaiting
        expr: amlhub_oldest_waiting_delivery_seconds > 900 unless on (institution, connection) amlhub_connection_paused == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A delivery for {{ $labels.connection }} has waited more than 15 minutes."
      - alert: AmlhubDeliveriesDead
        expr: amlhub_deliveries{state="dead"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Deliveries for {{ $labels.connection }} were given up."
      - alert: AmlhubDeliveriesUncertain
        expr: amlhub_deliveries{state="uncertain"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "It is unknown whether {{ $labels.connection }} received some deliveries."
      - alert: AmlhubConnectionDown
        expr: amlhub_connection_breaker_open == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The breaker of {{ $labels.connection }} is open."
      - alert: AmlhubConnectionErrors
        expr: >-
          sum by (institution, connection) (rate(amlhub_delivery_attempts_total{result=~"unavailable|unknown|refused"}[15m]))
          / sum by (institution, connection) (rate(amlhub_delivery_attempts_total[15m])) > 0.2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "More than a fifth of the attempts at {{ $labels.connection }} fail."
      - alert: AmlhubConnectionSlow
        expr: >-
          sum by (institution, connection) (rate(amlhub_delivery_attempt_seconds_total[15m]))
          / sum by (institution, connection) (rate(amlhub_delivery_attempts_total[15m])) > 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Attempts at {{ $labels.connection }} take more than 10 seconds on average."
      - alert: AmlhubConnectionPaused
        expr: amlhub_connection_paused == 1
        for: 4h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.connection }} has been paused for four hours."
      - alert: AmlhubConnectionRemoved
        expr: amlhub_connection_removed == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.connection }} has unfinished deliveries and is no longer configured."
      - alert: AmlhubSourceSilent
        expr: amlhub_connection_silent == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.connection }} has stopped sending."
      - alert: AmlhubFeedFailing
        expr: amlhub_feed_failing == 1
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "The feed {{ $labels.feed }} of {{ $labels.connection }} keeps failing."
      - alert: AmlhubMessagesQuarantined
        expr: amlhub_quarantine > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Items that could not be read are in quarantine."
      - alert: AmlhubAlertsUnrouted
        expr: amlhub_unrouted_alerts > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "No route took some alerts."
      - alert: AmlhubReportsParked
        expr: amlhub_parked_reports > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Reports wait for an alert or case that the hub does not know."
      - alert: AmlhubPaymentsHeld
        expr: amlhub_holds > 0
        for: 4h
        labels: { severity: warning }
        annotations:
          summary: "Screening has had something on hold for four hours without a break."
      - alert: AmlhubVerdictsConflict
        expr: amlhub_conflicts > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Two systems disagree on an alert."
      - alert: AmlhubCasesOverdue
        expr: amlhub_overdue_cases > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Cases have no verdict past their due time."
      - alert: AmlhubFindingsOpen
        expr: amlhub_findings{kind!~"source_silent|feed_failing|deliveries_stuck|verdict_conflict|case_overdue"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Findings of the kind {{ $labels.kind }} are open."
      - alert: AmlhubConfigurationsDiffer
        expr: count by (job, instance) (amlhub_processes) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Processes run different configurations."
