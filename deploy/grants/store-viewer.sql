-- A login for Grafana or Excel that can read the views of a PostgreSQL store, and not its tables.
-- Change the password and the database; run it there as an administrator after the first cycle.

CREATE ROLE monitor_viewer LOGIN PASSWORD 'change-me';
ALTER ROLE monitor_viewer SET default_transaction_read_only = on;
GRANT CONNECT ON DATABASE monitor TO monitor_viewer;
GRANT USAGE ON SCHEMA public TO monitor_viewer;
GRANT SELECT ON estimate_history, estimate_latest, result_history, result_latest, alert_history
    TO monitor_viewer;
