apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "cassjob.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "cassjob.labels" . | nindent 4 }}
{{- include "cassjob.grant" (dict "root" . "rules" "lease" "namespace" .Release.Namespace) }}
{{- if .Values.placement.readNodes }}
{{- include "cassjob.grant" (dict "root" . "rules" "nodes") }}
{{- end }}
{{- $settings := include "cassjob.settings" . | fromYaml }}
{{- range $settings.placement.namespaces | default (list "") }}
{{- include "cassjob.grant" (dict "root" $ "rules" "placement" "namespace" .) }}
{{- end }}
{{- range .Values.namespaces | default (list "") }}
{{- include "cassjob.grant" (dict "root" $ "rules" "jobs" "namespace" .) }}
{{- if $.Values.userRoles.enabled }}
{{- $aggregates := and $.Values.userRoles.aggregate (empty .) }}
{{- include "cassjob.role" (dict "root" $ "rules" "viewer" "namespace" . "aggregateTo" (ternary (list "view") list $aggregates)) }}
{{- include "cassjob.role" (dict "root" $ "rules" "editor" "namespace" . "aggregateTo" (ternary (list "edit" "admin") list $aggregates)) }}
{{- end }}
{{- end }}
