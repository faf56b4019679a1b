"""The migrations against the models, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import CheckConstraint, exc, inspect, text, update

from exactlab_server import schema
from exactlab_server.accounts import users
from exactlab_server.database import Database
from exactlab_server.errors import SetupError
from exactlab_server.jobs.submitting import submit_job
from exactlab_server.models import Base, Job
from exactlab_server.settings import Settings
from tests.service.samples import SMALL


def test_the_migrations_make_the_models(lab):
    with lab.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        for table in Base.metadata.sorted_tables:  # Alembic does not compare checks
            found = {each["name"] for each in inspect(connection).get_check_constraints(table.name)}
            assert found == {
                each.name for each in table.constraints if isinstance(each, CheckConstraint)
            }


def test_the_database_itself_refuses_a_job_in_two_states(lab):
    submit_job(lab, users.add_user(lab, "ada"), SMALL)
    with pytest.raises(exc.IntegrityError), lab.database.writing() as session:
        session.execute(update(Job).values(status="succeeded"))


def test_a_database_of_another_version_is_refused(database_url):
    database = Database(Settings(database_url=database_url))
    with pytest.raises(SetupError, match="exactlab migrate"):
        schema.require_current(database)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(schema.migrate, [database] * 2))
    schema.require_current(database)
    with database.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    with pytest.raises(SetupError, match="newer"):
        schema.migrate(database)
    database.close()
