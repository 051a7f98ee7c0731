CREATE KEYSPACE IF NOT EXISTS library WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1};
CREATE TABLE IF NOT EXISTS library.books (id int PRIMARY KEY, title text);
CREATE TABLE IF NOT EXISTS library.loans (book int, reader int, due date, PRIMARY KEY (book, reader));
INSERT INTO library.books (id, title) VALUES (1, 'Atlas') USING TIMESTAMP 1700000000000000;
INSERT INTO library.loans (book, reader, due) VALUES (1, 7, '2030-01-01') USING TTL 86400;
