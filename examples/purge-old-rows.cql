CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.carts (id int PRIMARY KEY, state text, changed_at timestamp);

INSERT INTO shop.carts (id, state, changed_at) VALUES (1, 'abandoned', '2020-01-01');
INSERT INTO shop.carts (id, state, changed_at) VALUES (2, 'paid', '2020-01-01');
INSERT INTO shop.carts (id, state, changed_at) VALUES (3, 'abandoned', toTimestamp(now()));
