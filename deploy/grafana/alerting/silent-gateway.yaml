# Made by: python -m deploy.grafana.build
apiVersion: 1
groups:
- folder: Strainwatch
  interval: 5m
  name: Strainwatch
  orgId: 1
  rules:
  - annotations:
      description: Check the site's power and network, then run `strainwatch status` on the gateway.
      summary: A Strainwatch gateway has stopped reporting, so its alarms may not reach you.
    condition: C
    data:
    - datasourceUid: strainwatch
      model:
        query: SELECT moving_average(count("backlog"), 2) AS "reports" FROM "health" WHERE "logger" = '' AND time > now()
          - 30d AND time <= now() GROUP BY time(5m), "site" fill(0)
        rawQuery: true
        refId: A
        resultFormat: time_series
      refId: A
      relativeTimeRange:
        from: 2592000
        to: 0
    - datasourceUid: __expr__
      model:
        expression: A
        reducer: last
        refId: B
        type: reduce
      refId: B
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 0.1
            type: lt
        expression: B
        refId: C
        type: threshold
      refId: C
    execErrState: Error
    for: 5m
    labels:
      severity: critical
    noDataState: Alerting
    title: Gateway is silent
    uid: strainwatch-silent-gateway
