CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.orders (id int PRIMARY KEY, customer_id int, item text);
CREATE TABLE shop.customers (id int PRIMARY KEY, name text, order_ids list<int>, origin text);

INSERT INTO shop.customers (id, name, order_ids) VALUES (1, 'Bakery', [100]);
INSERT INTO shop.customers (id, name) VALUES (2, 'Cafe');
INSERT INTO shop.customers (id, name) VALUES (3, 'Diner');

INSERT INTO shop.orders (id, customer_id, item) VALUES (101, 1, 'flour');
INSERT INTO shop.orders (id, customer_id, item) VALUES (102, 2, 'coffee');
INSERT INTO shop.orders (id, customer_id, item) VALUES (103, 1, 'yeast');
INSERT INTO shop.orders (id, customer_id, item) VALUES (104, 3, 'eggs');
INSERT INTO shop.orders (id, customer_id, item) VALUES (105, 2, 'milk');
INSERT INTO shop.orders (id, customer_id, item) VALUES (106, 3, 'potatoes');
INSERT INTO shop.orders (id, customer_id, item) VALUES (107, 1, 'butter');
INSERT INTO shop.orders (id, customer_id, item) VALUES (108, 2, 'sugar');
INSERT INTO shop.orders (id, customer_id, item) VALUES (109, 3, 'onions');
