"""The console in headless Chromium."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import paper
from tests.support.events import assessment, case, company, encode, event
from tests.support.universe import DrainedUniverse, eventually
from tests.support.web import PASSWORD, WRITER, add_users, serving
from worker.deliveries.listing import recent
from worker.store.deliveries import send_batch

pytestmark = [pytest.mark.integration, pytest.mark.slow]

SCRIPT = "<script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\">"
THAI = "บริษัท น้ำตาลไทยรุ่งเรือง จำกัด (มหาชน)"
QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync")


@pytest.fixture(scope="module")
def browser():
    if not (binary := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=binary, args=QUIET)


@pytest.fixture(scope="module")
def address(browser, shared_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    users = add_users(folder / "users.toml")
    with serving(folder, shared_server.url, web_users=users) as (client, _):
        yield str(client.base_url)


@pytest.fixture
def universe(real_client):
    loaded = DrainedUniverse(real_client)
    # The vendor's English name stands, since the exchange's Thai one yields to it.
    names = [
        event("company.updated", "SS", name="Thai Sugar"),
        event("company.updated", "SS", name=THAI) | {"esgpriority": 1},
    ]
    loaded.send(paper.three_companies(), names)
    return loaded


@pytest.fixture
def page(browser, address, universe):
    """Fails the test if a page logs an error or asks for anything from elsewhere."""
    opened, problems = browser.new_page(base_url=address), []
    opened.on("console", lambda line: line.type == "error" and problems.append(line.text))
    opened.on("pageerror", lambda error: problems.append(str(error)))
    opened.on("request", lambda asked: asked.url.startswith(address) or problems.append(asked.url))
    yield opened
    opened.close()
    assert problems == []


def test_an_alert_appears_by_itself_and_its_headline_stays_text(page, universe):
    page.goto("/live")
    expect(page.get_by_text("No alert yet")).to_be_visible()
    universe.send(case("GG", headline=SCRIPT))
    expect(page.get_by_role("cell", name=SCRIPT, exact=True)).to_be_visible()
    assert page.locator("main script, main img").count() == 0


def sign_in(page, then):
    """Sign in with the keyboard alone."""
    page.goto(f"/sign-in?{urlencode({'then': then})}")
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type(WRITER)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def test_every_page_keeps_markup_as_text_and_fits_a_phone(page, universe):
    own, held = {"reason": SCRIPT, "by": SCRIPT, "until": "2099-01-01"}, {"id": SCRIPT, "value": 9}
    terms = {"issuer": SCRIPT, "rating": SCRIPT, "maturity": 3.0, "spread_bps": 80.0}
    universe.send(
        company(SCRIPT, 9, 9, 9, sector=SCRIPT),
        event("company.updated", SCRIPT, name=SCRIPT),
        event("company.updated", "BB", name=SCRIPT, source="other"),
        case(SCRIPT, SCRIPT, headline=SCRIPT, source=SCRIPT),
        event("score.overridden", SCRIPT, g=10, **own),
        event("screening.changed", "BB", rule=SCRIPT, active=True, reason=SCRIPT),
        event("portfolio.holdings", SCRIPT + "!", holdings=[held, held | {"id": "BB"}]),
        assessment(SCRIPT, 7, 7, 7, 7, 7),
        event("bond.updated", SCRIPT, **terms),
        SCRIPT.encode(),
    )
    send_batch(
        universe.store,
        [encode(event("cg.rating", "GG", source=SCRIPT, stars=4))],
        "submit",
        SCRIPT,
        0,
    )
    universe.settle()
    page.set_viewport_size({"width": 375, "height": 700})
    sign_in(page, "./upload")

    def check():
        expect(page.locator("main")).to_contain_text(SCRIPT)
        assert page.locator("main script, main img").count() == 0
        assert page.title() != "ran"
        assert page.locator("html").evaluate("page => page.scrollWidth") == 375, page.url

    file = {
        "name": "a.csv",
        "mimeType": "text/csv",
        "buffer": f"subject,stars\n{SCRIPT},5".encode(),
    }
    page.get_by_label("File").first.set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("button", name="Confirm and send")).to_be_visible()
    assert page.locator("main script, main img").count() == 0
    lists = "live operations sectors companies portfolios screen bonds matches deliveries"
    subjects = dict.fromkeys(("company", "history", "explain", "case", "override"), SCRIPT)
    subjects |= {"sector": f"TH/{SCRIPT}", "portfolio": SCRIPT + "!"}
    subjects |= dict.fromkeys(("delivery", "undo"), recent(universe.store)[0].id)
    for path in ("", *lists.split(), *(f"{p}?{urlencode({'id': s})}" for p, s in subjects.items())):
        page.goto(f"/{path}")
        check()


def test_the_keyboard_finds_a_thai_name_and_the_papers_waterfall(page):
    page.goto("/")
    page.keyboard.press("/")
    page.keyboard.type("น้ำตาล\n")
    expect(page.get_by_text("1 found")).to_be_visible()
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    page.get_by_role("link", name="SS", exact=True).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Thai Sugar")
    expect(page.get_by_text(f"Also on record as {THAI}")).to_be_visible()
    expect(page.get_by_role("heading", name="History of")).to_be_visible()
    # By hand: 5.5, 3.1, 5.4 at 5/74/21, then at 5/60/35, then with E 6.86, S 4, then G 5.99.
    scores, prices = (chart.locator(".number") for chart in page.locator(".chart").all())
    expect(scores).to_have_text(["3.70", "+0.32", "+0.61", "+0.21", "0.00", "4.84"])
    expect(prices).to_have_text(["46.00", "-3.40", "42.60"])


def test_the_sector_page_sets_the_vendor_beside_gpf(page):
    page.goto("/sectors")
    page.get_by_role("link", name=paper.FINANCE).click()
    expect(page.locator(".shares span")).to_have_text(
        ["E 5.0%", "S 74.0%", "G 21.0%", "E 5.0%", "S 60.0%", "G 35.0%"]
    )
    expect(page.get_by_role("row").nth(1).get_by_role("cell")).to_have_text(
        ["1", "GG", "MSCI", "7.8", "3.8", "7.6", "8.5", "4.6", "8.0", "6.0"]
    )


def test_holdings_sort_by_number_from_the_keyboard_with_blanks_last(page, universe):
    values = {"GG": 900, "SS": 10_000, "BB": 1_200_000, "NONE": 50}
    held = [{"id": name, "value": value} for name, value in values.items()]
    universe.send(event("portfolio.holdings", "FUND", currency="THB", holdings=held))
    page.goto("/portfolio?id=FUND")
    table = page.get_by_role("table", name="Holdings")
    for column, order in (
        ("Value", "BB SS GG NONE"),
        ("Value", "NONE GG SS BB"),
        ("ESG", "GG SS BB NONE"),
        ("ESG", "BB SS GG NONE"),
    ):
        table.get_by_role("button", name=column).press("Enter")
        expect(table.locator("tbody .id")).to_contain_text(order.split())


def test_a_double_click_and_a_reload_send_a_case_once(page, universe):
    sign_in(page, "./case?id=GG")
    page.get_by_label("Pillar").select_option("s")
    page.get_by_label("Severity").select_option("severe")
    page.get_by_label("Headline").fill(SCRIPT)
    page.keyboard.press("Enter")
    before = universe.client.xlen("esg:default:events")
    with ThreadPoolExecutor() as pool:

        def work():
            eventually(lambda: universe.client.xlen("esg:default:events") > before)
            universe.settle()

        worked = pool.submit(work)
        page.get_by_role("button", name="Confirm and send").evaluate(
            "button => { button.click(); setTimeout(() => button.click(), 30) }"
        )
        expect(page.get_by_role("heading", name="Sent: Case for GG")).to_be_visible()
        worked.result()
    page.reload()
    expect(page.locator("main")).to_contain_text(SCRIPT)
    assert universe.client.xlen("esg:default:events") == before + 1


def test_the_table_follows_the_universe_and_comes_in_pages(page, universe):
    page.goto("/companies")
    page.get_by_role("link", name="ESG", exact=True).click()
    expect(page.get_by_role("row").nth(1)).to_contain_text("GG")
    universe.send([company(f"C{number}", 5, 5, 5) for number in range(150)])
    universe.send(event("vendor.score", "BB", vendor="msci", e=10, s=10, g=10))
    page.reload()
    expect(page.get_by_role("row").nth(1)).to_contain_text("BB")
    page.get_by_role("link", name="Next").click()
    expect(page.get_by_role("row")).to_have_count(1 + 53)
