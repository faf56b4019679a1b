"""Connections that the database has dropped."""

import psycopg
import pytest

from tests.service.samples import SMALL

DROP_THE_OTHERS = """
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
"""


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_restart_between_requests_goes_unnoticed(admin, database_url):
    job_id = admin.submit(SMALL)
    with psycopg.connect(database_url) as connection:
        assert len(connection.execute(DROP_THE_OTHERS).fetchall()) >= 2
    assert admin.get(f"/api/v1/jobs/{job_id}").status_code == 200
    assert admin.post("/api/v1/jobs", json=SMALL).status_code == 202
