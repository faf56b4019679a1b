"""Users, passwords and tokens, on both databases."""

import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher
from sqlalchemy import select, update
from typer.testing import CliRunner

from exactlab_cli.main import app
from exactlab_server.accounts import credentials, passwords, users
from exactlab_server.errors import NotSignedInError
from exactlab_server.models import Base, FailedSignIn, utc_now
from tests.service.harness import Api
from tests.service.samples import ENDLESS

PASSWORD = "an invented phrase"


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    hasher = Argon2Hasher(time_cost=1, memory_cost=64, parallelism=1)
    monkeypatch.setattr(passwords, "_argon2", PasswordHash([hasher]))


def sign_in(api, name, password=PASSWORD):
    with Api(api.base_url) as stranger:
        form = {"name": name, "password": password, "token_name": "laptop"}
        return stranger.post("/api/v1/tokens", json=form)


def code_of(link):
    return link.partition("code=")[2]


def test_every_route_but_health_needs_a_token_and_administration_an_administrator(admin):
    paths, ada = admin.get("/openapi.json").json()["paths"], admin.add_user("ada")
    for path in [each for each in paths if each.startswith("/api/")]:
        for verb, operation in paths[path].items():
            for stranger in (Api(admin.base_url), Api(admin.base_url, "exl_wrong")):
                reply = stranger.request(verb, path, json={})
                assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), (
                    path
                )
            forbidden = ada.request(verb, path, json={}).status_code == 403
            assert forbidden == (operation["tags"] == ["Administration"]), path


def test_a_password_gives_named_tokens_that_can_be_revoked(admin):
    ada = admin.add_user("Ada")
    assert sign_in(admin, "ada", "").status_code == 401  # there is no default password
    assert ada.put("/api/v1/me/password", json={"password": "short"}).status_code == 422
    assert ada.put("/api/v1/me/password", json={"password": PASSWORD}).status_code == 204
    assert ada.put("/api/v1/me/password", json={"password": "unproven change"}).status_code == 422
    made = sign_in(admin, "ADA").json()
    laptop = Api(admin.base_url, made["token"])
    assert [each["name"] for each in laptop.get("/api/v1/tokens").json()["items"]] == [
        "first",
        "laptop",
    ]
    assert admin.delete(f"/api/v1/tokens/{made['id']}").status_code == 404
    assert ada.delete(f"/api/v1/tokens/{made['id']}").status_code == 204
    assert laptop.get("/api/v1/me").status_code == 401


def test_no_secret_is_stored_or_logged(lab, admin, caplog):
    caplog.set_level(logging.DEBUG, "exactlab_server")
    added = admin.post("/api/v1/users", json={"name": "ada"}).json()
    admin.get(added["link"])
    session_secret = credentials.open_session(
        lab, passwords.redeem_link(lab, code_of(added["link"]), PASSWORD)
    )
    sign_in(admin, PASSWORD.replace(" ", "-"))  # typed into the wrong box
    refusal = admin.post("/api/v1/tokens", json={"name": "ada", "password": [PASSWORD]}).text
    secrets = [added["token"], code_of(added["link"]), session_secret, "invented"]
    secrets.append(sign_in(admin, "ada").json()["token"])
    with lab.database.reading() as session:
        stored = str(
            [session.execute(select(table)).all() for table in Base.metadata.sorted_tables]
        )
    logged = str([vars(record) for record in caplog.records if record.name.startswith("exactlab")])
    assert "$argon2id$" in stored
    assert "/welcome" in logged
    assert not [secret for secret in secrets if secret in stored + logged + refusal]


def test_failed_sign_ins_are_slowed_alike_for_real_and_unknown_names(lab, admin, monkeypatch):
    admin.put("/api/v1/me/password", json={"password": PASSWORD})
    now = utc_now()
    monkeypatch.setattr(passwords, "utc_now", lambda: now)
    for name in ("admin", "nobody"):
        with ThreadPoolExecutor(8) as pool:
            replies = list(pool.map(sign_in, [admin] * 8, [name] * 8, ["wrong"] * 8))
        assert sorted(reply.status_code for reply in replies) == [401] * 5 + [429] * 3
    assert sign_in(admin, "admin").headers["Retry-After"] == "2"
    with lab.database.writing() as session:
        session.execute(update(FailedSignIn).values(last_at=now - timedelta(seconds=3)))
    assert sign_in(admin, "admin").status_code == 201


def test_a_link_works_once_and_ends_the_users_sessions(lab, make_lab):
    ada = users.add_user(lab, "ada")
    session = credentials.open_session(lab, ada)
    expired = code_of(credentials.issue_link(make_lab(link_seconds=1e-6), ada))
    with pytest.raises(NotSignedInError):
        passwords.redeem_link(lab, expired, PASSWORD)
    replaced, code = (code_of(credentials.issue_link(lab, ada)) for _ in range(2))
    with pytest.raises(NotSignedInError):
        credentials.authenticate(lab, "token", code)
    assert passwords.redeem_link(lab, code, PASSWORD) == passwords.sign_in(lab, "ada", PASSWORD)
    for kind, secret in (("link", replaced), ("link", code), ("session", session)):
        with pytest.raises(NotSignedInError):
            credentials.authenticate(lab, kind, secret)


def test_a_disabled_user_is_shut_out_and_their_jobs_stop(admin):
    ada = admin.add_user("ada")
    job_id = ada.submit(ENDLESS)
    admin.patch("/api/v1/users/ada", json={"disabled": True})
    assert ada.get("/api/v1/me").status_code == 401
    admin.patch("/api/v1/users/ada", json={"disabled": False})
    assert ada.job(job_id)["status"] == "cancelled"


def test_the_last_administrator_stays_and_names_are_unique(admin):
    for change in ({"disabled": True}, {"admin": False}):
        assert admin.patch("/api/v1/users/admin", json=change).status_code == 409
    assert admin.post("/api/v1/users", json={"name": "Admin"}).status_code == 409
    assert admin.post("/api/v1/users", json={"name": "a b"}).status_code == 422
    assert admin.patch("/api/v1/users/nobody", json={}).status_code == 404


def test_the_users_command_manages_a_running_server(database_url, admin, monkeypatch):
    monkeypatch.setattr("exactlab_server.logs.configure", lambda _: None)  # pytest's stay

    def command(*arguments):
        return CliRunner().invoke(
            app, ["users", *arguments], env={"EXACTLAB_DATABASE_URL": database_url}
        )

    ada = Api(admin.base_url, command("add", "ada").stdout.splitlines()[-1])
    assert "max_draws=1000\n" in command("limits", "ada", "max_draws=1e3", "max_values=9").stdout
    command("limits", "ada", "max_values=default")
    command("promote", "ada")
    me = ada.get("/api/v1/me").json()
    assert (me["admin"], me["limits"]["max_draws"], me["limits"]["max_values"]) == (
        True,
        1000,
        None,
    )
    assert Api(admin.base_url, command("token", "ada").stdout.strip()).get("/api/v1/me").is_success
    assert command("link", "ada").stdout.startswith("/welcome?code=")
    command("disable", "ada")
    assert "disabled" in command("list").stdout
    assert ada.get("/api/v1/me").status_code == 401
    for wrong, word in [
        (["add", "ada"], "already"),
        (["limits", "ada", "max_draw=1"], "max_draws"),
    ]:
        outcome = command(*wrong)
        assert (outcome.exit_code, word in outcome.stderr) == (1, True)
