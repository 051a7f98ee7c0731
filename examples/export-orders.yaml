# yaml-language-server: $schema=../schema/cassandrajob.json
# Writes the orders to a folder on a volume, with all that a load needs to bring back their TTLs and writetimes.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata:
  name: export-orders
spec:
  connection:
    hosts: [cassandra.default.svc]
  source:
    keyspace: shop
    table: orders
  target:
    files:
      url: /data/orders
      format: parquet
    ttl: { preserve: true }
    writetime: { preserve: true }
  executors:
    podTemplate:
      spec:
        volumes:
          - name: data
            persistentVolumeClaim: { claimName: order-files }
        containers:
          - name: executor
            volumeMounts: [{ name: data, mountPath: /data }]
