# yaml-language-server: $schema=../schema/cassandrajob.json
# Names match across case and underscores: userName goes to user_name.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: match-names }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TABLE IF NOT EXISTS guide.users (user_name text PRIMARY KEY, v text, roles set<text>)
    - CREATE TABLE IF NOT EXISTS guide.user_report (user_name text PRIMARY KEY, v_ttl int, v_at bigint, roles text)
  source:
    rows:
      - { userName: ada, v: hello, roles: [admin, editor] }
  target:
    keyspace: guide
    table: users
    ttl: { value: 1d }
    writetime: { value: '2024-01-01T00:00:00Z' }
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# A TTL and a writetime become fields, and a set becomes the text "[admin, editor]".
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: select-times }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: match-names }]
  source:
    keyspace: guide
    table: users
    select: [user_name, roles, ttl(v) as v_ttl, writetime(v) as v_at]
  target: { table: user_report }
