# yaml-language-server: $schema=../schema/cassandrajob.json
# Copies a keyspace to another cluster with its TTLs and writetimes, and then compares the two, row by row.
# migrate-and-verify.cql has some tables to copy. To catch up later, change action to repair and drop verifyAfter.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: migrate-and-verify }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS library WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
  source: { keyspace: library, tables: ['*'] }
  target:
    connection: { hosts: [cassandra.new-cluster.svc] }
    keyspace: library
    create: {}
    ttl: { preserve: true }
    writetime: { preserve: true }
  verifyAfter: true
