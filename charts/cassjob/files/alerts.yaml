groups:
  - name: cassjob
    rules:
      - alert: CassjobJobStalled
        expr: cassjob_job_stalled == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'CassandraJob {{ $labels.namespace }}/{{ $labels.name }} has failed, or waits for someone to act.'
      - alert: CassjobCronJobStalled
        expr: cassjob_cron_job_stalled == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'CassandraCronJob {{ $labels.namespace }}/{{ $labels.name }} makes no more jobs.'
      - alert: CassjobJobNotProgressing
        expr: cassjob_job_phase{phase=~"Planning|Running"} and on (namespace, name) cassjob_job_rows_per_second == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: 'CassandraJob {{ $labels.namespace }}/{{ $labels.name }} has read no rows for 30 minutes.'
      - alert: CassjobDoubtfulRows
        expr: cassjob_job_rows{kind="doubtful"} > 0
        labels: { severity: warning }
        annotations:
          summary: 'CassandraJob {{ $labels.namespace }}/{{ $labels.name }} may have written rows twice, or not at all.'
      - alert: CassjobNoLeader
        expr: absent(cassjob_leader == 1)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No cassjob operator is leading, so no executor is started or replaced.
      - alert: CassjobReconcileErrors
        expr: sum by (controller) (rate(cassjob_reconcile_errors_total[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.controller }} controller keeps failing. See the log of the operator.'
