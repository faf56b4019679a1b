"""Signing in and out, and the one-time link that sets a first password."""

import re

from fastapi import Request, Response
from starlette.datastructures import FormData

from exactlab.errors import InputError
from exactlab_server.accounts import credentials, passwords
from exactlab_server.api.dependencies import TheLab
from exactlab_server.errors import NotSignedInError
from exactlab_server.web import sessions
from exactlab_server.web.pages import MENDABLE, page, page_router, redirect
from exactlab_server.web.sessions import AnonymousForm, Posted, typed

router = page_router()


@router.get("/signin")
def sign_in_page(request: Request, next: str = "") -> Response:
    return page(request, "signin.html", name="", next=next)


@router.post("/signin")
def sign_in(request: Request, lab: TheLab, form: AnonymousForm) -> Response:
    name, wanted = typed(form, "name"), typed(form, "next")
    try:
        account = passwords.sign_in(lab, name, typed(form, "password"))
    except MENDABLE as error:
        return page(request, "signin.html", error, name=name, next=wanted)
    is_on_this_site = re.fullmatch(r"/[a-z][!-~]*", wanted)
    return sessions.begin(request, redirect(wanted if is_on_this_site else "/"), lab, account)


@router.post("/signout")
def sign_out(request: Request, lab: TheLab, _: Posted) -> Response:
    return sessions.end(request, redirect("/signin"), lab)


@router.get("/welcome")
def welcome_page(request: Request, lab: TheLab, code: str = "") -> Response:
    return _welcome(request, lab, code, None)


@router.post("/welcome")
def welcome(request: Request, lab: TheLab, form: AnonymousForm) -> Response:
    code = typed(form, "code")
    try:
        account = passwords.redeem_link(lab, code, new_password(form))
    except MENDABLE as error:
        return _welcome(request, lab, code, error)
    return sessions.begin(request, redirect("/"), lab, account)


def new_password(form: FormData) -> str:
    if typed(form, "password") != typed(form, "password_again"):
        raise InputError("password_again", "differs from the first; type both again")
    return typed(form, "password")


def _welcome(request: Request, lab: TheLab, code: str, error: Exception | None) -> Response:
    try:
        account = credentials.authenticate(lab, "link", code)
    except NotSignedInError as spent:
        return page(request, "signin.html", spent, name="", next="")
    return page(request, "welcome.html", error, code=code, name=account.name)
