"""Asking the server's application about a drawn map, without a socket."""

import json
from wsgiref.util import setup_testing_defaults

import pocketroute as pr


def answer_of(drawn, places, query):
    """Return the route service's answer for the places named by some letters."""
    path = ";".join(f"{drawn.point[one].lon},{drawn.point[one].lat}" for one in places)
    environ = {"PATH_INFO": f"/route/v1/driving/{path}", "QUERY_STRING": query}
    setup_testing_defaults(environ)
    return json.loads(b"".join(pr.wsgi_app(drawn.roads)(environ, lambda *_: None)))
