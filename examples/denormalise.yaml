# yaml-language-server: $schema=../schema/cassandrajob.json
# Makes a table of orders by country, each with its customer's name.
apiVersion: cassjob.dev/v1
kind: CassandraJob
metadata: { name: denormalise }
spec:
  connection: { hosts: [cassandra.default.svc] }
  source: { keyspace: shop, table: orders }
  lookups:
    - as: customer
      table: customers
      key: [{ name: id, from: customer_id }]
  target:
    table: orders_by_country
    create: { partitionKey: [country], clusteringKey: [{ name: id }] }
    columns:
      - { name: country, from: customer.country }
      - { name: id }
      - { name: customer_name, from: customer.name }
      - { name: item }
