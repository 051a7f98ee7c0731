CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.orders (id int PRIMARY KEY, item text, placed_at timestamp);

INSERT INTO shop.orders (id, item) VALUES (1, 'flour') USING TTL 86400;
INSERT INTO shop.orders (id, item) VALUES (2, 'yeast');
