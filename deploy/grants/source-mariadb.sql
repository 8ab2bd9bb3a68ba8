-- For MariaDB and MySQL: a login that can read the tables behind the feeds, and nothing else.
-- Change the password, the database, the tables, and the host if the monitor runs elsewhere.

CREATE USER 'monitor_reader'@'localhost' IDENTIFIED BY 'change-me';
GRANT SELECT ON cmms.equipment TO 'monitor_reader'@'localhost';
GRANT SELECT ON cmms.work_order TO 'monitor_reader'@'localhost';
