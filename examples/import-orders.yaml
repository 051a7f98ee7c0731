# yaml-language-server: $schema=../schema/cassandrajob.json
# Loads CSV files from a volume, and sets aside up to 1% of the rows to be corrected.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata:
  name: import-orders
spec:
  connection:
    hosts: [cassandra.default.svc]
  source:
    files:
      url: /data/incoming/orders-*.csv
      csv: { timeZone: Europe/Oslo }
  target:
    keyspace: shop
    table: orders
  badRows:
    limit: 1%
    files: { url: /data/rejected }
  executors:
    podTemplate:
      spec:
        volumes:
          - name: data
            persistentVolumeClaim: { claimName: order-files }
        containers:
          - name: executor
            volumeMounts: [{ name: data, mountPath: /data }]
