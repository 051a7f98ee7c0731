# yaml-language-server: $schema=../schema/cassandrajob.json
# One TTL and one writetime for every row.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: constant-times }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TABLE IF NOT EXISTS guide.tickets (id int PRIMARY KEY, note text)
  source:
    rows:
      - { id: 1, note: fixed }
  target:
    keyspace: guide
    table: tickets
    ttl: { value: 1h }
    writetime: { value: '2024-01-01T00:00:00Z' }
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# A TTL for each row, from a field that needs no column.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: ttl-per-row }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: constant-times }]
  source:
    rows:
      - { id: 2, note: short, life: 100 }
      - { id: 3, note: medium, life: 200 }
      - { id: 4, note: long, life: 300 }
  target:
    keyspace: guide
    table: tickets
    ttl: { from: life }
