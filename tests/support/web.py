"""`esg serve` as a real process, and a visitor to its console."""

import html
import re
from contextlib import contextmanager, suppress

import httpx

from tests.support.processes import Cli, free_port
from tests.support.universe import eventually
from worker.web.users import Users

TOKEN = "a-token-for-the-tests"
WRITER, READER, PASSWORD = "สมชาย", "nok", "a password for the tests"


def answering(port, service):
    """A client for the port, once the service answers on it."""
    client = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)

    def answers():
        assert service.process.poll() is None, service.log.read_text()
        with suppress(httpx.TransportError):
            return client.get("/static/icon.svg").is_success

    eventually(answers)
    return client


@contextmanager
def serving(folder, url, **settings):
    port = free_port()
    with Cli(folder, redis_url=url, **settings).start("serve", "--port", port) as service:
        yield answering(port, service), service


def add_users(path):
    """A file with one user who may write, and one who may only read."""
    Users(path).add(WRITER, PASSWORD, write=True)
    Users(path).add(READER, PASSWORD, write=False)
    return path


class Visitor:
    """Fills in the console's forms over HTTP, with cookies of its own as a browser has."""

    def __init__(self, address, universe):
        self.client = httpx.Client(
            base_url=address,
            headers={"Accept": "text/html"},
            trust_env=False,
            timeout=60,
            follow_redirects=True,
        )
        self.universe = universe

    def get(self, path, **query):
        return self.client.get(path, params={"universe": self.universe, **query})

    def post(self, path, fields, **options):
        return self.client.post(path, params={"universe": self.universe}, data=fields, **options)

    def sign_in(self, name=WRITER, password=PASSWORD):
        form = hidden_fields(self.get("/sign-in"))
        return self.post("/sign-in", form | {"name": name, "password": password})

    def upload(self, name, content, **options):
        form = hidden_fields(self.get("/upload")) | options
        return self.post("/upload", form, files={"file": (name, content)})


def hidden_fields(page):
    """The hidden fields of a page. Where forms share a name, the last form's value stands."""
    found = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)">', page.text)
    return {name: html.unescape(value) for name, value in found}


def words(page):
    """The text of a page's content, on one line."""
    main = page.text.partition("<main")[2].partition(">")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())
