# Written by `npm run generate`. Do not edit.
apiVersion: v1
kind: Namespace
metadata:
  name: cassjob-system
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: cassjob
  namespace: "cassjob-system"
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: cassjob-nodes
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
rules:
  - apiGroups: ['']
    resources: [nodes]
    verbs: [get, list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: cassjob-placement
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
rules:
  - apiGroups: ['']
    resources: [pods]
    verbs: [get, list]
  - apiGroups: ['']
    resources: [services]
    verbs: [list]
  - apiGroups: [cassandra.datastax.com]
    resources: [cassandradatacenters]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: cassjob-jobs
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
rules:
  # create and delete are for the children of cron jobs.
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobs]
    verbs: [get, list, watch, create, delete]
  - apiGroups: [cassjob.dev]
    resources: [cassandracronjobs]
    verbs: [list, watch]
  # finalizers lets a child hold up the foreground deletion of its owner.
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobs/status, cassandrajobs/finalizers, cassandracronjobs/status, cassandracronjobs/finalizers]
    verbs: [update]
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobshards]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobresults]
    verbs: [create]
  # Held only to be granted to executors.
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobshards/status, cassandrajobresults/status]
    verbs: [get, update]
  - apiGroups: ['']
    resources: [pods]
    verbs: [list, watch, create, delete]
  - apiGroups: ['']
    resources: [events]
    verbs: [list, create]
  - apiGroups: ['']
    resources: [serviceaccounts]
    verbs: [get, create]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: [get, create, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: cassjob-viewer
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
    rbac.authorization.k8s.io/aggregate-to-view: 'true'
rules:
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobs, cassandracronjobs, cassandrajobshards]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: cassjob-editor
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
    rbac.authorization.k8s.io/aggregate-to-edit: 'true'
    rbac.authorization.k8s.io/aggregate-to-admin: 'true'
rules:
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobs, cassandracronjobs, cassandrajobshards]
    verbs: [get, list, watch]
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobs, cassandracronjobs]
    verbs: [create, update, patch, delete, deletecollection]
  # Results hold cell values, so viewers may not read them.
  - apiGroups: [cassjob.dev]
    resources: [cassandrajobresults]
    verbs: [get, list, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: cassjob-nodes
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: cassjob-nodes
subjects:
  - kind: ServiceAccount
    name: cassjob
    namespace: "cassjob-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: cassjob-placement
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: cassjob-placement
subjects:
  - kind: ServiceAccount
    name: cassjob
    namespace: "cassjob-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: cassjob-jobs
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: cassjob-jobs
subjects:
  - kind: ServiceAccount
    name: cassjob
    namespace: "cassjob-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: cassjob-lease
  namespace: "cassjob-system"
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [cassjob]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: cassjob-lease
  namespace: "cassjob-system"
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: cassjob-lease
subjects:
  - kind: ServiceAccount
    name: cassjob
    namespace: "cassjob-system"
---
apiVersion: v1
kind: Service
metadata:
  name: cassjob-metrics
  namespace: "cassjob-system"
  labels:
    app.kubernetes.io/instance: cassjob
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/version: 0.2.0
spec:
  clusterIP: None
  # An operator that is not ready has the metrics that say why.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
  ports:
    - name: metrics
      port: 8080
      targetPort: metrics
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cassjob
  namespace: "cassjob-system"
  labels:
    app.kubernetes.io/name: cassjob
    app.kubernetes.io/instance: "cassjob"
    app.kubernetes.io/version: "0.2.0"
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: cassjob
      app.kubernetes.io/instance: "cassjob"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: cassjob
        app.kubernetes.io/name: cassjob
        app.kubernetes.io/version: 0.2.0
    spec:
      serviceAccountName: cassjob
      enableServiceLinks: false
      securityContext:
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: cassjob
                    app.kubernetes.io/instance: "cassjob"
      containers:
        - name: operator
          image: "cassjob:0.2.0"
          imagePullPolicy: IfNotPresent
          # Left alone, V8 trades tens of megabytes for a speed that the operator has no use for.
          command: [node, --max-semi-space-size=4, /app/operator.js]
          env:
            - name: CASSJOB_SETTINGS
              value: |
                {
                  "executors": {
                    "allowedServiceAccounts": [],
                    "image": "cassjob:0.2.0",
                    "imagePullPolicy": "IfNotPresent",
                    "imagePullSecrets": [],
                    "podSecurityContext": {
                      "fsGroup": 65532,
                      "fsGroupChangePolicy": "OnRootMismatch",
                      "runAsGroup": 65532,
                      "runAsUser": 65532
                    },
                    "podTemplate": {},
                    "resources": {
                      "limits": {
                        "memory": "512Mi"
                      },
                      "requests": {
                        "cpu": "100m",
                        "memory": "200Mi"
                      }
                    }
                  },
                  "lease": {
                    "name": "cassjob",
                    "namespace": "cassjob-system"
                  },
                  "logLevel": "info",
                  "namespaces": [],
                  "placement": {
                    "namespaces": [],
                    "readNodes": true
                  },
                  "port": 8080
                }
          ports:
            - name: metrics
              containerPort: 8080
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
