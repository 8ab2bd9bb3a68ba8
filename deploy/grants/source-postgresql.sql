-- A login that can read the tables behind the feeds, and nothing else.
-- Change the password, the database and the tables; run it in that database as an administrator.

CREATE ROLE monitor_reader LOGIN PASSWORD 'change-me';
ALTER ROLE monitor_reader SET default_transaction_read_only = on;
GRANT CONNECT ON DATABASE cmms TO monitor_reader;
GRANT USAGE ON SCHEMA public TO monitor_reader;
GRANT SELECT ON equipment, work_order TO monitor_reader;
