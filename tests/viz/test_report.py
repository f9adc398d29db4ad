"""The report, driven in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fishnet
from fishnet.examples.trees import synthetic_tree
from tests.conftest import needs

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror='window.ran=1'>"


@pytest.fixture(scope="module")
def browser():
    needs(shutil.which("chromium"), "Chromium")
    api = pytest.importorskip("playwright.sync_api")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture
def open_report(browser, tmp_path):
    """Write and open a report; afterwards, check that it asked for nothing and raised nothing."""
    page, trouble, path = browser.new_page(), [], tmp_path / "report.html"
    page.on(
        "request",
        lambda request: request.url.startswith(("data:", path.as_uri())) or trouble.append(request.url),
    )
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))

    def opened(plan, **options):
        fishnet.report(plan, path, **options)
        page.goto(path.as_uri())
        return page

    yield opened
    assert trouble == []
    page.close()


def cells(page, heading):
    column = page.locator("#repairs th").all_text_contents().index(heading)
    return page.locator(f"#repairs tbody td:nth-child({column + 1})").all_text_contents()


def test_the_slider_moves_through_the_best_plans(open_report, network, plan):
    page = open_report(plan)
    assert cells(page, "Barrier") == plan.repairs["id"].tolist()
    before = page.locator("#map").screenshot()
    page.locator("#budget").fill("4")
    budget = page.locator("#budget-value").inner_text()
    smaller = fishnet.solve(network, budget)
    assert cells(page, "Barrier") == smaller.repairs["id"].tolist() != plan.repairs["id"].tolist()
    assert f"{smaller.gain / 1000:.1f} km" in page.locator("#headline").inner_text()
    assert "Proved optimal" in page.locator("#verdict").inner_text()
    assert page.locator("#map").screenshot() != before
    page.locator("#reset").click()
    assert len(cells(page, "Barrier")) == len(plan.repairs)


def test_the_table_sorts_and_a_row_finds_its_barrier(open_report, plan):
    page = open_report(plan)
    for costs in (sorted(plan.repairs["cost"]), sorted(plan.repairs["cost"], reverse=True)):
        page.get_by_role("button", name="Cost").click()
        assert cells(page, "Cost") == [f"{cost:,.0f}" for cost in costs]
    page.locator("#repairs tbody tr").first.click()
    dearest = plan.barriers.query("selected").nlargest(1, "cost").iloc[0]
    popup = page.locator(".leaflet-popup-content").inner_text()
    assert (
        dearest["id"] in popup and f"{dearest['access_before']:.0%} today, {dearest['access_after']:.0%} after" in popup
    )


def test_names_stay_text(open_report, watershed):
    lines, barriers = watershed
    barriers = barriers.assign(
        id="<script>" + barriers["id"],
        site_name=HOSTILE,
        passability=barriers["passability"].where(barriers.index > 60),
    )
    plan = fishnet.solve(fishnet.build_network(lines, barriers, default_passability=0), "3M")
    page = open_report(plan, title=HOSTILE)
    page.locator("#repairs tbody tr").first.click()
    assert page.locator("h1").inner_text() == cells(page, "Site name")[0] == HOSTILE
    assert (
        HOSTILE in page.locator(".leaflet-popup-content").inner_text()
        and "<script>C" in page.locator("#checks").inner_text()
    )
    assert page.evaluate("window.ran") is None


def test_schedules_uncertainty_and_plans_with_no_map(open_report, network):
    page = open_report(fishnet.schedule(network, "500k,500k"), steps=2)
    assert set(cells(page, "Period")) == {"1", "2"} and page.locator("#schedule img").is_visible()
    page = open_report(fishnet.uncertainty(network, "1M", draws=10), steps=2)
    assert "overrunning" in page.locator("#uncertainty").inner_text() and cells(page, "Chosen in draws")
    page = open_report(fishnet.solve(fishnet.examples.paper_network(), 100))
    assert cells(page, "Option") == ["3"] and not page.locator("#map").is_visible()


def test_ten_thousand_barriers(open_report):
    tree, rng = synthetic_tree(10_000), np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "id": tree.ids,
            "downstream_id": np.where(tree.parent < 0, None, tree.ids[tree.parent]),
            "habitat": tree.habitat[0],
        }
    )
    table = table.assign(
        passability=tree.passability[0],
        cost=tree.option_cost,
        lon=rng.uniform(-124, -121, 10_000),
        lat=rng.uniform(46, 49, 10_000),
    )
    page = open_report(fishnet.solve(table, "300M"))
    page.locator("#budget").fill("20")
    assert len(cells(page, "Barrier")) == 500 and page.locator(".number").count() <= 60
    page.locator("#more").click()
    assert len(cells(page, "Barrier")) == len(fishnet.solve(table, "600M").repairs)
