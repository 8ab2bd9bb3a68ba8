-- A login that can read the tables behind the feeds, and nothing else. Not run against a server.
-- READ is SELECT without the right to lock rows.

CREATE USER monitor_reader IDENTIFIED BY "change-me";
GRANT CREATE SESSION TO monitor_reader;
GRANT READ ON cmms.equipment TO monitor_reader;
GRANT READ ON cmms.work_order TO monitor_reader;
