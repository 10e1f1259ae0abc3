"""The web pages, in a real browser that has no network."""

import shutil

import mne
import nbclient
import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import mne_tensorconn as mtc
from mne_tensorconn.reports.page import Page
from mne_tensorconn.simulation import simulate_seizure
from mne_tensorconn.viz.views import IDLE_COLOR
from tests.helpers import graph, temporal

MARKUP = "</script><b>x</b>&amp;%{x}"
COUNT_JOINED = """document.querySelector(".mtc-plot").data.find(x => x.marker)
    .marker.color.filter(color => color != "rgb(237,237,237)").length"""
FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
]


@pytest.fixture
def visit(tmp_path):
    """Open a scene or a file; at the end, insist on no error and no request."""
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("There is no browser. Install chromium.")
    faults = []

    def visit(scene, flags=FLAGS):
        path = tmp_path / "a.html"
        scene.save(path, *([[]] if isinstance(scene, Page) else []))
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        page = browser.new_page(viewport={"width": 1000, "height": 600}, offline=True)
        page.on("pageerror", faults.append)
        page.on("console", lambda x: x.type == "error" and faults.append(x.text))
        page.on("request", lambda x: x.url.startswith("http") and faults.append(x.url))
        page.goto(path.as_uri())
        if flags is FLAGS:
            page.wait_for_selector(".mtc-ready", timeout=90_000)
        return page

    with sync_playwright() as playwright:
        yield visit
    assert not faults


def picture(page):
    page.mouse.move(0, 0)
    page.evaluate(
        "new Promise(f => requestAnimationFrame(() => requestAnimationFrame(f)))"
    )
    return page.locator(".mtc-plot").screenshot()


def point_at(page, x, y):
    """Give the text under the pointer, which plotly finds only on a later frame."""
    for step in range(100):
        page.mouse.move(x + step % 2, y)
        page.wait_for_timeout(100)
        if lines := page.locator(".hovertext tspan.line").all_text_contents():
            return lines
    return None


@pytest.mark.slow
def test_a_network_turns_changes_and_names_its_contacts(visit):
    raw = simulate_seizure(rng=0)[0].rename_channels({"LH2": MARKUP})
    ranking = mtc.rank_onset_channels(raw)
    scene = mtc.seizure_networks(raw).plot_3d(
        nodes=ranking, subject="fsaverage", show=False
    )
    page = visit(scene)
    plot, label = (
        page.locator(".mtc-plot"),
        page.locator(".annotation-text", has_text="script"),
    )
    assert label.text_content() == MARKUP
    box = label.bounding_box()
    lines = point_at(
        page, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 + 12
    )
    score = f"Score: {ranking['score'][MARKUP]:.2f}"
    assert lines == [MARKUP, f"{score}; leads 4, follows 0"]
    boxes = [x.bounding_box() for x in page.locator(".annotation-text:visible").all()]
    low = np.array([(x["x"], x["y"]) for x in boxes])
    high = low + [(x["width"], x["height"]) for x in boxes]
    assert (low[:, None] < high).all(axis=2)[
        (low < high[:, None]).all(axis=2)
    ].sum() == len(boxes)
    assert 2 < len(boxes) < page.locator(".annotation-text").count()
    assert not page.locator("b", has_text="x").count()
    page.locator("[name=Threshold]").fill("50")
    expect(plot).to_have_attribute("data-edges", "4", timeout=30_000)
    assert page.evaluate(COUNT_JOINED) == 13
    page.locator("[name=Time]").fill("0")
    expect(plot).to_have_attribute("data-edges", "0", timeout=30_000)
    assert page.evaluate(COUNT_JOINED) == 0
    before_spread = scene._view.colors(0, np.searchsorted(scene.times, 13))
    assert (before_spread != IDLE_COLOR).any(axis=1).sum() == 5
    page.locator("[name=Show]").select_option("Network 2")
    expect(page.locator(".annotation-text", has_text="LA3")).to_be_attached(
        timeout=30_000
    )
    before = picture(page)
    page.mouse.move(200, 200)
    page.mouse.down()
    page.mouse.move(300, 300, steps=3)
    page.mouse.up()
    assert picture(page) != before


@pytest.mark.slow
def test_patches_offer_every_layer_and_name_the_region(visit, head, spike):
    patches = mtc.localize_patches(
        spike[0], head.forward, spike[1], method="joint", n_rounds=32
    )
    page = visit(patches.plot(show=False))
    box, pictures = page.locator(".mtc-plot").bounding_box(), {picture(page)}
    place, chance = point_at(
        page, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    )
    assert place.startswith("left ")  # the camera faces the patch
    assert "temporal" in place or "bankssts" in place
    assert 0 <= float(chance.removeprefix("Probability: ")) <= 1
    for name, option in (
        ("Show", "Probability"),
        ("Surface", "white"),
        ("Hemisphere", "Right"),
    ):
        page.locator(f"[name={name}]").select_option(option)
        pictures.add(picture(page))
    assert len(pictures) == 4
    page.locator("[name=Time]").fill("3")
    expect(page.locator(".mtc-key")).to_contain_text("Moment", timeout=30_000)


def test_a_report_holds_the_library_once_and_stills_without_webgl(visit, tmp_path, rng):
    report, con = Page("Test"), temporal(rng.random((150, 150, 60)))
    for title in "ab":
        report.add_scene(title, mtc.viz.plot_network_3d(con, show=False), MARKUP)
    page = visit(report, ["--disable-3d-apis", "--disable-background-networking"])
    text = (tmp_path / "a.html").read_text("utf-8")
    assert (text.count("* plotly.js v"), len(text) < 20e6) == (1, True)
    expect(page.locator(".mtc-still:visible")).to_have_count(2)
    expect(page.locator(".mtc-live:visible")).to_have_count(0)


def test_saving_needs_no_renderer_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("mne_tensorconn.viz.scene.can_render", lambda: False)
    monkeypatch.setattr("mne_tensorconn.viz.scene._has_screen", lambda: False)
    with mne.utils.catch_logging() as log:
        scene = mtc.viz.plot_network_3d(graph(np.tri(3)))
    assert "scene.save" in log.getvalue()
    scene.save(tmp_path / "a.html")
    with pytest.raises(FileExistsError):
        scene.save(tmp_path / "a.html")
    with pytest.raises(ValueError, match="use screenshot"):
        scene.save(tmp_path / "a.png")
    with pytest.raises(RuntimeError, match="apt-get"):
        scene.screenshot()


def test_scalp_channels_get_their_places_and_others_a_circle():
    names = ["EEG T3-REF", "EEG T4-REF", "EEG CZ-REF"]
    view = mtc.viz.plot_network_3d(graph(np.tri(3), names=names), show=False)._view
    assert np.sign(view.points[:, 0].round(1)).tolist() == [-1, 1, 0]
    assert len(view.brain) == 2
    assert mtc.viz.plot_network_3d(graph(np.tri(3)), show=False)._view.is_flat


def test_a_notebook_shows_each_scene_once(tmp_path):
    sources = [
        "import mne_tensorconn as mtc; import mne_connectivity, numpy\n"
        "con = mne_connectivity.Connectivity(numpy.tri(3).ravel(), 3)",
        "mtc.viz.plot_network_3d(con)",
        "scene = mtc.viz.plot_network_3d(con)",
        "scene",
    ]
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, sources))
    )
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    for cell in notebook.cells[1:]:
        (output,) = cell.outputs
        assert "mtc-scene" in output["data"]["text/html"]
