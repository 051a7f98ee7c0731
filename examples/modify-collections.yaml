# yaml-language-server: $schema=../schema/cassandrajob.json
# Rows with one key are applied in their order: the list becomes [One, Two, Three].
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: append-to-list }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TABLE IF NOT EXISTS guide.collections (id int PRIMARY KEY, steps list<text>, tags set<text>, sizes map<text, int>)
    - "INSERT INTO guide.collections (id, steps, tags, sizes) VALUES (1, [], {'draft', 'new'}, {'small': 1})"
  source:
    rows: [[1, One], [1, Two], [1, Three]]
  target:
    keyspace: guide
    table: collections
    columns: [{ name: id }, { name: steps, modifier: append }]
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# Each row goes to the front: [PrependThree, PrependTwo, PrependOne, One, Two, Three].
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: prepend-to-list }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: append-to-list }]
  source:
    rows: [[1, PrependOne], [1, PrependTwo], [1, PrependThree]]
  target:
    keyspace: guide
    table: collections
    columns: [{ name: id }, { name: steps, modifier: prepend }]
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# Each column has its own modifier.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: remove-and-add }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: append-to-list }]
  source:
    rows:
      - { id: 1, oldTags: [draft], newSizes: { large: 3 } }
  target:
    keyspace: guide
    table: collections
    columns:
      - { name: id }
      - { name: tags, from: oldTags, modifier: remove }
      - { name: sizes, from: newSizes, modifier: add }
