apiVersion: v2
name: cassjob
description: A Kubernetes operator for exact, fast batch jobs on Apache Cassandra
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: '>=1.29.0-0'
keywords: [cassandra, batch, operator]
