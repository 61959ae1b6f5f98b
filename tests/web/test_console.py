"""The console in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import paper
from tests.support.events import case, company, event
from tests.support.universe import DrainedUniverse
from tests.support.web import serving

pytestmark = pytest.mark.integration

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
    with serving(tmp_path_factory.mktemp("console"), shared_server.url) as (client, _):
        yield str(client.base_url)


@pytest.fixture
def universe(real_client):
    loaded = DrainedUniverse(real_client)
    loaded.send(paper.three_companies(), event("company.updated", "SS", name=THAI))
    return loaded


@pytest.fixture
def page(browser, address, universe):
    """Fails the test if a page logs an error or asks for anything from elsewhere."""
    opened, problems = browser.new_page(base_url=address), []
    opened.on("console", lambda line: line.type == "error" and problems.append(line.text))
    opened.on("request", lambda asked: asked.url.startswith(address) or problems.append(asked.url))
    yield opened
    opened.close()
    assert problems == []


def test_an_alert_appears_by_itself_and_its_headline_stays_text(page, universe):
    page.goto("/")
    expect(page.get_by_text("No alert yet")).to_be_visible()
    universe.send(case("GG", headline=SCRIPT))
    expect(page.get_by_role("cell", name=SCRIPT, exact=True)).to_be_visible()
    assert page.locator("main script, main img").count() == 0


def test_markup_in_any_name_stays_text_on_every_page(page, universe):
    universe.send(
        company(SCRIPT, 5, 5, 5, sector=SCRIPT),
        event("company.updated", SCRIPT, name=SCRIPT),
        case(SCRIPT, SCRIPT, headline=SCRIPT, source=SCRIPT),
        SCRIPT.encode(),
    )

    def check():
        expect(page.locator("main")).to_contain_text(SCRIPT)
        assert page.locator("main script, main img").count() == 0
        assert page.title() != "ran"

    for path in ("/", "/operations", "/sectors", "/companies"):
        page.goto(path)
        check()
    for link in (page.get_by_role("link", name=SCRIPT).last,) * 2:  # its sector, then itself
        link.click()
        check()
    expect(page.get_by_role("heading", name="History of")).to_be_visible()
    check()
    page.get_by_text("The whole calculation").click()
    check()


def test_a_thai_name_is_found_and_leads_to_the_papers_waterfall(page):
    page.goto("/companies")
    page.get_by_role("searchbox").fill("น้ำตาล")
    page.keyboard.press("Enter")
    expect(page.get_by_text("1 found")).to_be_visible()
    page.get_by_role("link", name="SS", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(THAI)
    # By hand: 5.5, 3.1, 5.4 at 5/74/21, then at 5/60/35, then with E 6.86, S 4, then G 5.99.
    scores, prices = (chart.locator("rect + text") for chart in page.locator(".waterfall").all())
    expect(scores).to_have_text(["3.70", "+0.32", "+0.61", "+0.21", "0.00", "4.84"])
    expect(prices).to_have_text(["46.00", "-3.40", "42.60"])


def test_the_sector_page_sets_the_vendor_beside_gpf(page):
    page.goto("/sectors")
    page.get_by_role("link", name=paper.FINANCE).click()
    expect(page.locator(".weights rect + text")).to_have_text(
        ["E 5.0%", "S 74.0%", "G 21.0%", "E 5.0%", "S 60.0%", "G 35.0%"]
    )
    expect(page.get_by_role("row").nth(1).get_by_role("cell")).to_have_text(
        ["GG", "msci", "7.8", "3.8", "7.6", "8.5", "4.6", "8.0", "6.0"]
    )


def test_the_table_follows_the_universe_and_comes_in_pages(page, universe):
    page.goto("/companies?sort=best")
    universe.send([company(f"C{number}", 5, 5, 5) for number in range(150)])
    universe.send(event("vendor.score", "BB", vendor="msci", e=10, s=10, g=10))
    page.reload()
    expect(page.get_by_role("row").nth(1)).to_contain_text("BB")
    page.get_by_role("link", name="Next").click()
    expect(page.get_by_role("row")).to_have_count(1 + 53)
