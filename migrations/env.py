"""Alembic's entry point. `exactlab_server.schema` supplies the connection and the transaction."""

from alembic import context

from exactlab_server.models import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    transactional_ddl=True,
)
context.run_migrations()
