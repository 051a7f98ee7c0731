# yaml-language-server: $schema=../schema/cassandrajob.json
# Lists each customer's orders on the customer's row, for 30 days. index-orders.cql has the tables and some rows.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: index-orders }
spec:
  connection: { hosts: [cassandra.default.svc] }
  source: { keyspace: shop, table: orders }
  target:
    table: customers
    columns:
      - { name: id, from: customer_id }
      - { name: order_ids, from: id, modifier: append }
      - { name: origin, value: backfill }
    ttl: { value: 30d }
