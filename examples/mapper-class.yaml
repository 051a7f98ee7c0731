# yaml-language-server: $schema=../schema/cassandrajob.json
# before makes the keyspace and the table, and a class with setters and getters maps each row.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: mapper-class }
spec:
  connection: { hosts: [cassandra.default.svc] }
  before:
    - "CREATE KEYSPACE IF NOT EXISTS guide WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}"
    - CREATE TABLE IF NOT EXISTS guide.shouted_words (word text PRIMARY KEY, count int, common boolean)
  source:
    rows:
      - { word: cat, count: 3 }
      - { word: fox, count: 40 }
  transform:
    plugin: { configMapName: word-mapper, key: mapper.mjs }
  target: { keyspace: guide, table: shouted_words }
---
apiVersion: v1
kind: ConfigMap
metadata: { name: word-mapper }
data:
  mapper.mjs: |
    export class Row {
      #word;
      #count;
      setWord(word) { this.#word = word; }
      setCount(count) { this.#count = count; }
      getWord() { return this.#word.toUpperCase(); }
      getCount() { return this.#count; }
      isCommon() { return this.#count >= 10; }
    }

    export default (row) => row;
