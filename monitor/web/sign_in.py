"""Signing in to write, and out again."""

from flask import Blueprint, redirect, request, session
from werkzeug import Response

from monitor.web import writers
from monitor.web.fields import way_back
from monitor.web.frame import fill

views = Blueprint("sign_in", __name__)


@views.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> Response | tuple[str, int]:
    """Needs no CSRF token: the token for writing, which it asks for, is as hard to forge."""
    writers.require_writing()
    vouched, complaint = writers.name_from_proxy(), None
    name = vouched or writers.tidy_name(request.form.get("name", ""))
    if request.method == "POST":
        if name and writers.sign_in_as(name, request.form.get("token", "")):
            return redirect(way_back(), 303)
        complaint = "That is not the token for writing." if name else "Give your name."
    page = fill("sign_in", name=name, vouched=vouched, complaint=complaint, back=way_back())
    return page, 403 if complaint else 200


@views.post("/sign-out")
def sign_out() -> Response:
    session.clear()
    return redirect(way_back(), 303)
