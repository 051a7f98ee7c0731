# yaml-language-server: $schema=../schema/cassandrajob.json
# Sums the sales of each store and day. Remove the target, and cassjob run prints them instead.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: roll-up }
spec:
  connection: { hosts: [cassandra.default.svc] }
  source:
    sql: |
      SELECT store, sold_at::DATE AS day, count(*) AS receipts, sum(amount) AS revenue
      FROM shop.sales
      GROUP BY store, day
  target:
    keyspace: shop
    table: daily_sales
    create: { partitionKey: [store], clusteringKey: [{ name: day }] }
