CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.orders (id int PRIMARY KEY, item text, placed_at timestamp);
