CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.sales (store text, sold_at timestamp, amount decimal, PRIMARY KEY (store, sold_at));

INSERT INTO shop.sales (store, sold_at, amount) VALUES ('north', '2025-03-01 09:00:00Z', 10.25);
INSERT INTO shop.sales (store, sold_at, amount) VALUES ('north', '2025-03-01 23:30:00Z', 4.5);
INSERT INTO shop.sales (store, sold_at, amount) VALUES ('north', '2025-03-02 08:00:00Z', 7);
INSERT INTO shop.sales (store, sold_at, amount) VALUES ('south', '2025-03-01 12:00:00Z', 1.99);
