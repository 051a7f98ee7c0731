# yaml-language-server: $schema=../schema/cassandrajob.json
# An object goes into a user-defined type, field by field.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: save-udt }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TYPE IF NOT EXISTS guide.address (city text, street text, number int)
    - CREATE TABLE IF NOT EXISTS guide.companies (name text PRIMARY KEY, address frozen<address>)
  source:
    rows:
      - name: Bakery
        address: { city: Oslo, street: Storgata, number: 12 }
  target: { keyspace: guide, table: companies }
