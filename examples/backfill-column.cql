CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};

CREATE TABLE shop.order_lines (id int PRIMARY KEY, price decimal, quantity int, total decimal);

INSERT INTO shop.order_lines (id, price, quantity) VALUES (1, 19.99, 3);
INSERT INTO shop.order_lines (id, price, quantity) VALUES (2, 0.25, 10);
INSERT INTO shop.order_lines (id, price, quantity, total) VALUES (3, 5, 2, 9);
