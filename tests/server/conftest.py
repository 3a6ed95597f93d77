import http.client
import json

import pytest

import pocketroute as pr

pytest.importorskip("waitress")


class Client:
    def __init__(self, server):
        self.url = server.url

    def raw(self, path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection(self.url.removeprefix("http://"), timeout=30)
        try:
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request(method, path, body, named)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def __call__(self, path, *more, **headers):
        status, body, _ = self.raw(path, *more, **headers)
        answer = json.loads(body)
        assert (status == 200) == (answer["code"] == "Ok") and status != 500, answer
        return answer


@pytest.fixture
def serve():
    servers = []

    def serve(roads, **options):
        servers.append(pr.Server(roads, port=0, **options))
        return Client(servers[-1])

    yield serve
    for server in servers:
        server.close()


@pytest.fixture
def ask(town, serve):
    return serve(town)
