# yaml-language-server: $schema=../schema/cassandrajob.json
# Fills a new column from two others, in place, where the application has not yet done so.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: backfill-column }
spec:
  connection: { hosts: [cassandra.default.svc] }
  source: { keyspace: shop, table: order_lines }
  filter: total IS NULL
  target:
    table: order_lines
    columns:
      - { name: id }
      - { name: total, expr: price * quantity }
