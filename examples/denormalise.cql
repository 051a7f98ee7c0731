CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.customers (id int PRIMARY KEY, name text, country text);
CREATE TABLE shop.orders (id int PRIMARY KEY, customer_id int, item text);

INSERT INTO shop.customers (id, name, country) VALUES (1, 'Bakery', 'FR');
INSERT INTO shop.customers (id, name, country) VALUES (2, 'Cafe', 'IT');

INSERT INTO shop.orders (id, customer_id, item) VALUES (101, 1, 'flour');
INSERT INTO shop.orders (id, customer_id, item) VALUES (102, 2, 'coffee');
INSERT INTO shop.orders (id, customer_id, item) VALUES (103, 1, 'yeast');
