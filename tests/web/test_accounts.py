import re

import pytest

from tests.service.harness import Api
from tests.web.visiting import PASSWORD, Forms, text_of


def sign_in(client, name, password=PASSWORD, page="/signin"):
    return client.fill(page, "/signin", name=name, password=password)


def test_a_welcome_link_works_once(invite, stranger):
    *_, link = invite()
    mistyped = stranger.fill(link, "/welcome", password=PASSWORD, password_again="other")
    assert "differs from the first" in text_of(mistyped)
    assert stranger.welcome(link).url.path == "/"
    assert "has been used or has expired" in text_of(stranger.get(link))


def test_signing_in_returns_to_the_page_that_was_wanted(visitor, stranger):
    assert sign_in(stranger, visitor.name, "wrong").status_code == 401
    reply = sign_in(stranger, visitor.name, page="/run/power?n=5")
    assert reply.url.raw_path == b"/run/power?n=5"
    cookie = reply.history[0].headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie


@pytest.mark.parametrize("wanted", ["//127.0.0.1:1", "/\\127.0.0.1:1", "http://127.0.0.1:1"])
def test_signing_in_never_leads_off_the_site(visitor, stranger, wanted):
    fields = {"name": visitor.name, "password": PASSWORD, "next": wanted}
    assert stranger.post("/signin", data=fields, follow_redirects=False).headers["location"] == "/"


def test_signing_out_ends_the_session_on_the_server(visitor, stranger):
    sign_in(stranger, visitor.name)
    cookies = dict(stranger.cookies)
    stranger.fill("/", "/signout")
    stranger.cookies.update(cookies)
    assert stranger.get("/jobs").url.path == "/signin"


def test_the_cookie_is_no_token_for_the_api(visitor):
    assert visitor.get("/api/v1/jobs").status_code == 401


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "http://127.0.0.1:1"}, {"Origin": "http://["}, {"Sec-Fetch-Site": "same-site"}],
)
def test_a_form_from_another_origin_is_refused(visitor, stranger, headers):
    fields = Forms(visitor.get("/account").text).by_action["/account/tokens"] | {"token_name": "x"}
    assert visitor.post("/account/tokens", data=fields, headers=headers).status_code == 403
    login = {"name": visitor.name, "password": PASSWORD}
    assert stranger.post("/signin", data=login, headers=headers).status_code == 403


def test_a_token_is_shown_once_and_works_until_revoked(server, new_visitor):
    visitor = new_visitor()
    secret = re.search(
        r"exl_[\w-]+", visitor.fill("/account", "/account/tokens", token_name="lab").text
    )
    with Api(server.url, secret[0]) as api:
        token_id = api.get("/api/v1/tokens").json()["items"][-1]["id"]
        assert secret[0] not in visitor.get("/account").text
        visitor.fill("/account", f"/account/tokens/{token_id}/revoke")
        assert api.get("/api/v1/me").status_code == 401


def test_a_new_password_signs_out_only_the_other_browsers(new_visitor, stranger):
    visitor = new_visitor()
    sign_in(stranger, visitor.name)
    new = {"password": "another one", "password_again": "another one"}
    refused = visitor.fill("/account", "/account/password", current_password="wrong", **new)
    assert refused.status_code == 422
    changed = visitor.fill("/account", "/account/password", current_password=PASSWORD, **new)
    assert "Your password is changed" in text_of(changed)
    assert stranger.get("/jobs").url.path == "/signin"
    assert sign_in(stranger, visitor.name, "another one").url.path == "/"


def test_an_administrator_adds_limits_and_disables_a_user(new_visitor, stranger):
    admin, page = new_visitor(admin=True), "/admin/users/guest"
    added = admin.fill("/admin", "/admin/users", name="guest")
    stranger.welcome(re.search(r"/welcome\?code=[\w-]+", added.text)[0])
    assert stranger.get("/admin").status_code == 403
    assert admin.fill(page, page, max_draws="0").status_code == 422

    assert "Workers 1" in text_of(admin.fill(page, page, max_draws="1e6"))
    assert stranger.fill("/run/power", "/run/power", draws="1e7").status_code == 422
    admin.fill(page, page, max_draws="", disabled="true")
    users = admin.api.get("/api/v1/users").json()["items"]
    (guest,) = (user for user in users if user["name"] == "guest")
    assert (guest["disabled"], guest["admin"], guest["limits"]["max_draws"]) == (True, False, None)
    assert stranger.get("/jobs").url.path == "/signin"
