# yaml-language-server: $schema=../schema/cassandrajob.json
# The table is made from the rows, and its first column is the key.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: create-from-rows }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
  source:
    rows: [[dog, 50], [cow, 60]]
  target:
    keyspace: guide
    table: new_words
    columns: [{ name: word }, { name: count }]
    create: {}
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# It may have columns that the job does not write.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: create-with-extra-column }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: create-from-rows }]
  source:
    rows: [[dog, 50], [cow, 60]]
  target:
    keyspace: guide
    table: noted_words
    columns: [{ name: word }, { name: count, type: bigint }]
    create:
      extraColumns: [{ name: note, type: text }]
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# Its key can be chosen.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: create-with-key }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: create-from-rows }]
  source:
    rows:
      - { language: en, word: dog, count: 50 }
      - { language: en, word: cow, count: 60 }
  target:
    keyspace: guide
    table: ranked_words
    create:
      partitionKey: [language]
      clusteringKey: [{ name: count, order: desc }, { name: word }]
