"""The backup and restore steps of docs/operations.md, taken while a job is under way."""

import sqlite3
from contextlib import closing

from exactlab_server.accounts import credentials, users
from exactlab_server.jobs import claiming, reading, sweeping
from exactlab_server.jobs.submitting import submit_job
from tests.service.samples import lasting
from tests.service.working import expire_leases, work


def restored_copy(request, url, folder):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            connection.execute(f"VACUUM INTO '{folder}/backup.sqlite'")
        return f"sqlite:///{folder}/backup.sqlite"
    postgresql = request.getfixturevalue("postgresql")
    dump, empty = folder / "backup.dump", postgresql.new_database()
    postgresql.run("pg_dump", "--format=custom", f"--file={dump}", url)
    postgresql.run("pg_restore", "--no-owner", f"--dbname={empty}", dump)
    return empty


def test_a_restored_backup_has_its_users_and_finishes_its_jobs(
    request, make_lab, database_url, tmp_path
):
    lab, (simulation, expected) = make_lab(), lasting(0.4)
    ada = users.add_user(lab, "ada")
    token, job = credentials.create_token(lab, ada, "test").token, submit_job(lab, ada, simulation)
    work(lab, chunks=3)
    assert claiming.claim_next(lab)

    restored = make_lab(database_url=restored_copy(request, database_url, tmp_path))
    expire_leases(restored)
    sweeping.sweep(restored)
    work(restored)
    found = reading.get_job(restored, credentials.authenticate(restored, "token", token), job.id)
    assert found.detail().result.model_dump(mode="json") == expected
