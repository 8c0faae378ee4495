# Prometheus alert rules. Each names the page of docs/operations that says what to do.
groups:
  - name: shopmesh
    rules:
      - alert: ShopmeshUnreachable
        expr: up{job="shopmesh"} == 0
        for: 2m
        labels: { severity: page }
        annotations:
          summary: The web process or Redis does not answer.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshRoutingHasNoWorker
        expr: shopmesh_workers{role=~"ledger|route"} == 0
        for: 2m
        labels: { severity: page }
        annotations:
          summary: No {{ $labels.role }} worker is alive, so no order is routed.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshBatchesWait
        expr: >-
          min_over_time(shopmesh_waiting_batches[5m]) > 0
          and increase(shopmesh_batches_routed_total[5m]) == 0
        labels: { severity: page }
        annotations:
          summary: Batches are closed, and none has been routed for five minutes.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshBatchesFail
        expr: shopmesh_routing_failing > 0
        for: 1m
        labels: { severity: page }
        annotations:
          summary: Batches are failing. `shopmesh status` says why.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshRedisNearlyFull
        expr: shopmesh_redis_used_bytes / (shopmesh_redis_limit_bytes > 0) > 0.8
        for: 10m
        labels: { severity: page }
        annotations:
          summary: Redis is {{ $value | humanizePercentage }} full. When full, it refuses events.
          runbook: docs/operations/memory.md

      - alert: ShopmeshLedgerLags
        expr: shopmesh_lag_events > 10000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} events are not yet applied, and each batch waits for them."
          runbook: docs/operations/scale.md

      - alert: ShopmeshBatchesAreSlow
        expr: rate(shopmesh_batch_seconds_total[30m]) / rate(shopmesh_batches_routed_total[30m]) > 30
        labels: { severity: warning }
        annotations:
          summary: A batch takes {{ $value | humanizeDuration }} on average.
          runbook: docs/operations/scale.md

      - alert: ShopmeshTasksWait
        expr: min_over_time(shopmesh_queued_tasks[30m]) > 0 and on () shopmesh_workers{role!="webhooks"} == 0
        labels: { severity: warning }
        annotations:
          summary: Tasks wait on the {{ $labels.queue }} queue while a role has no worker.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshRejectsEvents
        expr: increase(shopmesh_events_rejected_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Events were rejected, so a workload or an order may be missing.
          runbook: docs/operations/rejected.md

      - alert: ShopmeshRecordsAreUnreadable
        expr: shopmesh_unreadable_records > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} stored records cannot be read, and are passed by."
          runbook: docs/operations/unreadable.md

      - alert: ShopmeshRoutingFailed
        expr: >-
          increase(shopmesh_orders_declined_total{reason="routing_failed"}[1h]) > 0
          or (shopmesh_orders_declined_total{reason="routing_failed"}
          unless shopmesh_orders_declined_total{reason="routing_failed"} offset 1h)
        labels: { severity: warning }
        annotations:
          summary: The router failed on an order, and declined it.
          runbook: docs/operations/stalled.md

      - alert: ShopmeshDeclinesMany
        expr: >-
          sum without (reason) (increase(shopmesh_orders_declined_total[1h]))
          > 0.25 * increase(shopmesh_orders_routed_total[1h]) + 5
        labels: { severity: warning }
        annotations:
          summary: More than a fifth of the last hour's orders were declined.
          runbook: docs/operations/forecasts.md

      - alert: ShopmeshPromisesAreBroken
        expr: shopmesh_shop_promises_kept_ratio < 0.8
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.shop }} keeps {{ $value | humanizePercentage }} of its promises."
          runbook: docs/operations/forecasts.md

      - alert: ShopmeshModelErrorGrew
        expr: shopmesh_shop_model_error_seconds > 2 * avg_over_time(shopmesh_shop_model_error_seconds[7d])
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: Forecasts for {{ $labels.shop }} are twice as far off as in the past week.
          runbook: docs/operations/forecasts.md

      - alert: ShopmeshStaleJobs
        expr: shopmesh_shop_stale_jobs > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.shop }} has {{ $value }} open jobs that it has long said nothing of."
          runbook: docs/operations/stale-jobs.md

      - alert: ShopmeshNoticesStand
        # Forgotten jobs have the alert above.
        expr: shopmesh_notices{kind!="forgotten_job"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} notices of the kind {{ $labels.kind }} wait for a person."
          runbook: docs/operations/notices.md
