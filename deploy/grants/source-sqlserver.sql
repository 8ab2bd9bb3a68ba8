-- A login that can read the tables behind the feeds, and nothing else. Not run against a server.
-- SQL Server has no read-only transaction, so these grants alone keep a feed from writing.

CREATE LOGIN monitor_reader WITH PASSWORD = 'change-me';
USE cmms;
CREATE USER monitor_reader FOR LOGIN monitor_reader;
GRANT SELECT ON dbo.equipment TO monitor_reader;
GRANT SELECT ON dbo.work_order TO monitor_reader;
