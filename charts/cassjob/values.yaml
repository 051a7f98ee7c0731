# One image serves the operator and the executors. The Dockerfile builds it.
image:
  repository: cassjob
  # Default: the chart's appVersion.
  tag: ''
  # Such as sha256:0123…; it takes the place of the tag.
  digest: ''
  pullPolicy: IfNotPresent
# Executors use them too, so each must also exist in the namespaces of the jobs.
imagePullSecrets: []

# The namespaces whose jobs are served. Empty means all. With a list the operator gets Roles, and a ClusterRole only
# for placement.readNodes.
namespaces: []

placement:
  # With a list of namespaces: further ones in which to look for Cassandra's pods, Services and CassandraDatacenters.
  namespaces: []
  # Needs a ClusterRole. Without it there is no fallback to the zone, and no search by a node's address.
  readNodes: true

crds:
  # The CRDs are upgraded with the chart, and stay when it is uninstalled. Only one release can hold them.
  install: true

# One leads, and the others stand by.
replicas: 1
podDisruptionBudget:
  # Made only for more than one replica.
  enabled: true

logLevel: info
resources:
  requests: { cpu: 50m, memory: 128Mi }
  limits: { memory: 512Mi }
# For the operator and the executors. Where the platform assigns ids, as OpenShift does, set each to null.
podSecurityContext:
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
# Default: replicas prefer different nodes.
affinity: {}
priorityClassName: ''

executors:
  resources:
    requests: { cpu: 100m, memory: 200Mi }
    limits: { memory: 512Mi }
  # Goes under each job's spec.executors.podTemplate, and allows the same fields.
  podTemplate: {}
  # The names that a job may give as its podTemplate's serviceAccountName.
  allowedServiceAccounts: []

history:
  # As keyspace.table: the spec.history.table of every job that names none, so that a job that is created again does
  # not run again. The keyspace must exist in every target cluster. Runs that are already planned stay unrecorded.
  table: ''

# In each rule, `to` lists NetworkPolicy peers, and none means any address. A policy sees the port of the pod or server
# behind a Service, not the Service's own.
networkPolicy:
  # OpenShift's DNS pods listen on 5353.
  dns: { ports: [53, 5353], to: [] }
  # `kubectl get endpointslice kubernetes` shows its addresses and port.
  apiServer: { ports: [443, 6443], to: [] }
  operator:
    # Lets it reach DNS and the API server, and be reached on metrics.port.
    enabled: false
    # The peers that may scrape it. None means any.
    metricsFrom: []
  executors:
    # Lets them reach DNS, the API server and Cassandra, and lets nothing reach them.
    enabled: false
    # Each gets a policy. Default: `namespaces`.
    namespaces: []
    cassandra: { ports: [9042, 9142], to: [] }
    # Further egress rules, as for S3 once apiServer.to is set, or for what plugins call.
    extraEgress: []

userRoles:
  # A viewer and an editor role, for people.
  enabled: true
  # Adds them to Kubernetes' own view, edit and admin roles. Without effect when `namespaces` is set.
  aggregate: true

metrics:
  port: 8080
  # These two need the Prometheus Operator's CRDs.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: '1' }
