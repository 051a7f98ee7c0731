# yaml-language-server: $schema=../schema/cassandrajob.json
# The values of an array go to the listed columns in order.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: save-tuples }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TABLE IF NOT EXISTS guide.words (word text PRIMARY KEY, count int)
    - CREATE TABLE IF NOT EXISTS guide.swapped_words (word text PRIMARY KEY, count int)
    - CREATE TABLE IF NOT EXISTS guide.word_numbers (word text PRIMARY KEY, num int)
  source:
    rows: [[cat, 30], [fox, 40]]
  target:
    keyspace: guide
    table: words
    columns: [{ name: word }, { name: count }]
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# They are also the fields _1, _2, and so on.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: save-swapped-tuples }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: save-tuples }]
  source:
    rows: [[30, cat], [40, fox]]
  target:
    keyspace: guide
    table: swapped_words
    columns:
      - { name: word, from: _2 }
      - { name: count, from: _1 }
---
# yaml-language-server: $schema=../schema/cassandrajob.json
# The fields of an object go to the columns of their names, unless from says otherwise.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: save-objects }
spec:
  connection: { hosts: [cassandra.default.svc] }
  dependsOn: [{ name: save-tuples }]
  source:
    rows:
      - { word: dog, count: 50 }
      - { word: cow, count: 60 }
  target:
    keyspace: guide
    table: word_numbers
    columns: [{ name: word }, { name: num, from: count }]
