apiVersion: v2
name: cassjob
description: A Kubernetes operator for exact, fast batch jobs on Apache Cassandra
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.29.0-0'
keywords: [cassandra, batch, operator]
