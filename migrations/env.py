"""Runs the migrations on the connection that `monitor.store.migration` hands over.

SQLite's foreign keys stay off, because with them on a batch alter deletes child rows.
"""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], transactional_ddl=True, render_as_batch=True
)
with context.begin_transaction():
    context.run_migrations()
