# yaml-language-server: $schema=../schema/cassandrajob.json
# Deletes the carts that were abandoned more than 90 days ago. With dryRun: true it only counts them.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: purge-old-rows }
spec:
  connection: { hosts: [cassandra.default.svc] }
  source: { keyspace: shop, table: carts }
  filter: state = 'abandoned' AND changed_at < now() - INTERVAL 90 DAY
  action: delete
  target: { table: carts }
