"""The reports in headless Chromium, with the network switched off."""

import shutil

import numpy as np
import pytest

from forewarn.datasets.plant import PlantData, Run
from forewarn.evaluation.report.history.page import history_page
from forewarn.evaluation.report.render import write_page
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.chain import Chain
from forewarn.pipeline.cli import main
from forewarn.pipeline.model_folder import load_model
from tests.small_plant import QUICK, RISK, TAGS, history

playwright = pytest.importorskip("playwright.sync_api")

MARKUP = "</script><img src=x onerror=document.title=1> $a_b$ & <b>"
DESKTOP, PHONE = 1200, 375


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=[*quiet, "--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a report. It may ask for nothing else, log no error, nor be wider than the window."""
    problems = []

    def open_report(path, width=DESKTOP, **options):
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on(
            "request", lambda request: request.is_navigation_request() or problems.append(request)
        )
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert path.stat().st_size < 10_000_000
        return page

    yield open_report
    assert problems == []


def rows_shown(page):
    first, last = page.get_attribute(".timeline", "data-shown").split("-")
    return int(first), int(last)


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_timeline_zooms_and_reads_out(visit, trained, width):
    page = visit(trained.out / "report.html", width)
    assert "barrier to fix first" in page.inner_text(".answer")
    assert rows_shown(page) == (0, 900)
    page.get_by_label("Zoom in").click()
    assert rows_shown(page) == (225, 675)

    page.locator("canvas").scroll_into_view_if_needed()
    box = page.locator("canvas").bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 60)
    page.mouse.up()
    first, last = rows_shown(page)
    assert 380 < first < last < 570
    assert "2025-01-01 09:" in page.inner_text("output")
    page.locator("canvas").dblclick()
    assert rows_shown(page) == (0, 900)


def test_it_prints_and_shows_a_still_where_no_script_runs(visit, trained):
    page = visit(trained.out / "report.html")
    page.emulate_media(media="print")
    assert not page.locator(".controls").is_visible()
    assert page.evaluate("[...document.querySelectorAll('.table, .chart, .drawing')].every("
                         "box => box.scrollHeight <= box.clientHeight + 1)")  # fmt: skip
    assert page.pdf().startswith(b"%PDF")
    assert visit(trained.out / "report.html", java_script_enabled=False).is_visible(".timeline svg")


def test_users_labels_stay_text(visit, store, tmp_path):
    frame = history().rename(columns={TAGS[1]: MARKUP})
    frame.loc[400:460, MARKUP] += 40
    frame.to_csv(tmp_path / "plant.csv", index=False)
    risk = RISK.replace("Small plant", f"'{MARKUP}'").replace("trip_fails", f"'{MARKUP} trip'")
    (tmp_path / "risk.yaml").write_text(risk.replace("name: fire", f"name: '{MARKUP} fire'"))
    keys = [f"data.path={tmp_path}/plant.csv", f"risk={tmp_path}/risk.yaml", *QUICK]
    assert main(["train", *keys, f"out={tmp_path}", "name=markup"]) == 0
    page = visit(tmp_path / "report.html", PHONE)
    assert page.locator("img, main b").count() == 0
    assert page.title() == "Early warnings: markup"
    assert MARKUP in page.inner_text(".answer")
    assert any("$a_b$" in text for text in page.locator(".chart text").all_text_contents())


def test_a_million_rows_keep_their_one_spike(visit, trained, tmp_path):
    values = np.tile(history(50_000, seed=1)[TAGS].to_numpy(), (20, 1))
    values[765_432, 2] += 1e6
    plant = PlantData(tuple(TAGS), (Run("long", values),))
    scored = ScoredHistory.of(load_model(trained.model, Chain), plant)
    write_page(history_page("long", scored, None, None, "", ()), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    highest = page.evaluate(
        """() => {
          const data = JSON.parse(document.querySelector('[type="application/json"]').textContent);
          const bytes = Uint8Array.from(atob(data.panels.at(-1).values), c => c.charCodeAt(0));
          return new Float32Array(bytes.buffer).reduce((a, b) => Math.max(a, b));
        }"""
    )
    assert highest == pytest.approx(scored.scores[0]["anomaly"].max())
    assert rows_shown(page) == (0, 50_000)


def test_a_tree_of_a_thousand_gates(visit, tmp_path):
    events = "".join(f"  e{n}: 0.01\n" for n in range(1000, 2001))
    names = [f"g{n}" if n < 1000 else f"e{n}" for n in range(2001)]
    kinds = ["or", "or", "and"]
    gates = "".join(
        f"  g{n}: {{{kinds[n % 3]}: [{names[2 * n + 1]}, {names[2 * n + 2]}]}}\n"
        for n in range(1000)
    )
    (tmp_path / "tree.yaml").write_text(f"events:\n{events}gates:\n{gates}top: g0\n")
    assert main(["analyze", f"risk={tmp_path}/tree.yaml", f"out={tmp_path}"]) == 0
    assert "g0" in visit(tmp_path / "report.html", PHONE).text_content(".drawing")
