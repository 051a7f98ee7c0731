apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "cassjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "cassjob.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "cassjob.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "cassjob.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "cassjob.name" . }}
      enableServiceLinks: false
      securityContext:
        {{- $restricted := dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault") }}
        {{- mergeOverwrite $restricted (.Values.podSecurityContext | default dict) | toYaml | nindent 8 }}
      {{- range $field, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- if $value }}
      {{- dict $field $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "cassjob.selector" . | nindent 20 }}
      {{- end }}
      containers:
        - name: operator
          image: {{ include "cassjob.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          # Left alone, V8 trades tens of megabytes for a speed that the operator has no use for.
          command: [node, --max-semi-space-size=4, /app/operator.js]
          env:
            - name: CASSJOB_SETTINGS
              value: |
                {{- include "cassjob.settings" . | fromYaml | toPrettyJson | nindent 16 }}
          ports:
            - name: metrics
              containerPort: {{ .Values.metrics.port }}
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
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
{{- if and .Values.podDisruptionBudget.enabled (gt (int .Values.replicas) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "cassjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "cassjob.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "cassjob.selector" . | nindent 6 }}
{{- end }}
