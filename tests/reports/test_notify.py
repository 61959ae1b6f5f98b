"""`esg notify`, against a local SMTP server and a local webhook."""

import json
import threading
from datetime import UTC, datetime, time, timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from tests.support.events import case, company, event
from tests.support.processes import Cli, free_port
from tests.support.universe import DrainedUniverse, eventually
from worker.formulas.moments import to_micros
from worker.reports.notify.sender import last_digest

pytestmark = pytest.mark.integration

ONCE = ("notify", "--no-follow", "--start", "beginning")


@pytest.fixture
def fund(real_client):
    universe = DrainedUniverse(real_client)
    universe.send(
        company("TEAK", 5, 6, 5.5),
        company("MOSS", 2, 2, 2),
        event("company.updated", "TEAK", name="บมจ. สัก <b>"),
        event("equity.valuation", "TEAK", wacc=0.08, growth=0.03, target_price=42, currency="THB"),
        event("portfolio.holdings", "Core", holdings=[{"id": "TEAK", "weight": 1}]),
    )
    return universe


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            (server.taken if server.status == 200 else server.refused).append(body)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.taken, server.refused, server.status = [], [], 200
    server.url = f"json://user:hook-secret@127.0.0.1:{server.server_port}/esg"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()


@pytest.fixture
def mailbox():
    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            server.taken.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", free_port(), server_hostname="localhost")
    server.taken = []
    server.url = f"mailto://127.0.0.1:{server.port}?from=esg@example.org&to=desk@example.org"
    server.start()
    yield server
    server.stop()


@pytest.fixture
def command(shared_server, tmp_path):
    return Cli(tmp_path, redis_url=shared_server.url)


def test_a_case_that_crosses_a_rule_is_one_mail_and_is_sent_once(fund, command, mailbox):
    fund.send(case("TEAK", time="2026-03-02", structural=True, headline="<script>leak"))
    command(*ONCE, "--to", mailbox.url)
    command(*ONCE, "--to", mailbox.url)

    [mail] = mailbox.taken
    assert mail["Subject"] == "ESG signals for default - changed discount rule: 1, controversies: 1"
    text = mail.get_body(["plain"]).get_content()
    # G weighs 1.3 / 3. E is 6.25 and G 5.5; S goes from 7.0 to 5.5. 42 × 5 / 5.25 is 40.
    for words in ("ESG 6.1 -> 5.7", "Target price 42.00 -> 40.00 THB", "บมจ. สัก", "negative list"):
        assert words in " ".join(text.split())
    assert "<script>" not in mail.get_body(["html", "plain"]).get_content().replace(text, "")


def test_it_resumes_after_an_outage_without_repeating_to_the_others(
    fund, command, webhook, mailbox
):
    webhook.status = 503
    with command.start("notify", "--to", mailbox.url, "--to", webhook.url) as notifier:
        eventually(lambda: fund.client.exists("esg:default:signals:notice"))
        fund.send(event("screening.changed", "TEAK", rule="tobacco", active=True))
        eventually(lambda: len(webhook.refused) > 1)
        webhook.status = 200
        eventually(lambda: notifier.lines("notified"))
        notifier.process.terminate()
        assert notifier.process.wait(30) == 0
    assert "hook-secret" not in notifier.log.read_text()
    assert (len(mailbox.taken), len(webhook.taken)) == (1, 1)
    assert "TEAK is excluded under tobacco" in webhook.taken[0]["message"]

    fund.send(event("screening.changed", "TEAK", rule="tobacco", active=False))
    webhook.status = 500
    assert "did not take the message" in command(*ONCE, "--to", webhook.url, status=1).stderr
    webhook.status = 200
    command(*ONCE, "--to", webhook.url)
    assert [one["title"] for one in webhook.taken[1:]] == [
        "ESG signals for default - no longer excluded: TEAK"
    ]


def test_a_digest_waits_for_its_time_and_holds_only_the_portfolios_news(fund, command, webhook):
    def digest(at):
        command(*ONCE, "--to", webhook.url, "--portfolio", "Core", "--daily", f"{at:%H:%M:%S}Z")

    earlier = datetime.now(UTC) - timedelta(seconds=2)
    fund.send(case("TEAK", "ours", severity="minor"), case("MOSS", "theirs", severity="minor"))
    later = datetime.now(UTC) + timedelta(seconds=1)
    digest(earlier)
    assert webhook.taken == []
    eventually(lambda: datetime.now(UTC) > later)
    digest(later)
    [message] = webhook.taken
    assert "ours" in message["message"]
    assert "theirs" not in message["message"]


def test_a_wrong_url_or_portfolio_is_named_without_the_secret(fund, command, webhook):
    refused = command(*ONCE, "--to", "nonesuch://hunter2@127.0.0.1", status=1).stderr
    assert "destination 1" in refused
    assert "hunter2" not in refused
    assert "Core" in command(*ONCE, "--to", webhook.url, "--portfolio", "Cor", status=1).stderr


def test_the_digests_time_is_in_its_own_zone():
    daily, now = time.fromisoformat("06:00+07:00"), datetime(2026, 3, 2, 22, 59, tzinfo=UTC)
    assert last_digest(daily, to_micros(now)) == to_micros(datetime(2026, 3, 1, 23, tzinfo=UTC))
