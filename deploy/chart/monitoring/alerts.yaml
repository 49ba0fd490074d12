# Alert rules for Prometheus. Each runbook_url is a path in this repository: put the address of your copy before it.
# The counters that increase() reads start at 0, so that it sees the first event.
groups:
  - name: stripe-proxy
    rules:
      - alert: NoProxyServing
        # By namespace, so that a deployment that is serving does not hide one whose pods are all gone.
        expr: |-
          (
            group by (namespace) (last_over_time(stripe_proxy_serving{service="data-plane"}[1h]))
            unless on (namespace) stripe_proxy_serving{service="data-plane"} == 1
          )
          or on () absent(stripe_proxy_serving{service="data-plane"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No data plane is serving every credential, or none is being scraped."
          runbook_url: docs/reference/telemetry.md#noproxyserving
      - alert: NotServing
        expr: stripe_proxy_serving == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.service }} at {{ $labels.instance }} has stopped serving."
          runbook_url: docs/reference/telemetry.md#notserving
      - alert: ProcessDown
        expr: up == 0 and on (job, instance) last_over_time(stripe_proxy_serving[1d])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The process at {{ $labels.instance }} does not answer Prometheus."
          runbook_url: docs/reference/telemetry.md#processdown
      - alert: FeedIsAging
        expr: stripe_proxy_feed_age_seconds > 10
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.service }} at {{ $labels.instance }} has not read the store for {{ $value | humanizeDuration }}."
          runbook_url: docs/reference/telemetry.md#feedisaging
      - alert: StoreLostData
        expr: increase(stripe_proxy_store_losses_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: "The process at {{ $labels.instance }} found that Redis has lost data."
          runbook_url: docs/reference/telemetry.md#storelostdata
      - alert: RevocationNotComplete
        expr: increase(stripe_proxy_revocations_total{complete="false"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A revocation or another change was not confirmed by every proxy, or by a replica of Redis."
          runbook_url: docs/reference/telemetry.md#revocationnotcomplete
      - alert: StripeRejectsOurKey
        expr: sum by (namespace, job) (increase(stripe_proxy_requests_total{reason="upstream_key_rejected"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Stripe rejected a key that the proxy holds."
          runbook_url: docs/reference/telemetry.md#striperejectsourkey
      - alert: StripeUnreachable
        expr: |-
          sum by (namespace, job) (rate(stripe_proxy_requests_total{reason=~"upstream_unreachable|upstream_timeout"}[5m]))
          / sum by (namespace, job) (rate(stripe_proxy_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests get no answer from Stripe."
          runbook_url: docs/reference/telemetry.md#stripeunreachable
      - alert: ProxyIsSlow
        expr: histogram_quantile(0.9, sum by (namespace, job, le) (rate(stripe_proxy_own_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The proxy adds over 250 ms to one request in ten."
          runbook_url: docs/reference/telemetry.md#proxyisslow
      - alert: RoleIsRefused
        expr: |-
          sum by (namespace, job, role) (rate(stripe_proxy_role_requests_total{verdict="refused"}[5m]))
          / sum by (namespace, job, role) (rate(stripe_proxy_role_requests_total[5m])) > 0.25
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests of the role {{ $labels.role }} are refused or held."
          runbook_url: docs/reference/telemetry.md#roleisrefused
      - alert: BudgetNearlySpent
        expr: max by (namespace, job, role, budget) (stripe_proxy_budget_used_ratio) >= 0.8
        labels: { severity: warning }
        annotations:
          summary: "The role {{ $labels.role }} has used {{ $value | humanizePercentage }} of its budget {{ $labels.budget }}."
          runbook_url: docs/reference/telemetry.md#budgetnearlyspent
      - alert: BudgetExceeded
        expr: sum by (namespace, job) (increase(stripe_proxy_budget_refusals_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "A budget has refused requests."
          runbook_url: docs/reference/telemetry.md#budgetexceeded
      - alert: CredentialsExpiring
        expr: max by (namespace, job) (stripe_proxy_credentials_expiring) > 0
        labels: { severity: info }
        annotations:
          summary: "Credentials that are in use and expire within 14 days: {{ $value }}."
          runbook_url: docs/reference/telemetry.md#credentialsexpiring
      - alert: ApprovalOutcomeUnknown
        expr: increase(stripe_proxy_approvals_total{state="unknown"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "An approved request may or may not have happened at Stripe."
          runbook_url: docs/reference/telemetry.md#approvaloutcomeunknown
      - alert: WebhooksNotDelivered
        expr: stripe_proxy_webhook_delivering == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The relay at {{ $labels.instance }} cannot deliver events."
          runbook_url: docs/reference/telemetry.md#webhooksnotdelivered
      - alert: AuditLinesDropped
        expr: increase(stripe_proxy_audit_lines_dropped_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The process at {{ $labels.instance }} dropped lines of its audit log."
          runbook_url: docs/reference/telemetry.md#auditlinesdropped
      - alert: ActivityLost
        expr: increase(stripe_proxy_activity_lost_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The process at {{ $labels.instance }} lost entries of activity."
          runbook_url: docs/reference/telemetry.md#activitylost
