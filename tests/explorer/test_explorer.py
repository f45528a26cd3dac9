"""The explorer, in headless Chromium against `epigames explore`."""

import datetime
import http.client
import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from pytest import approx

import epigames as eg
from epigames import explorer
from epigames.explorer.figures import MOST_POINTS, figure
from epigames.explorer.form import Form
from epigames.report.document import Chart, Line

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
COMPILING = 200_000  # milliseconds that a run may take


def heed_ctrl_c():
    """A script's background job ignores SIGINT, and so would a server that the tests start from one."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "epigames", "explore", "--no-browser", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0], process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address():
    with serving() as (address, _):
        yield address


@pytest.fixture(scope="module")
def browser():
    found = subprocess.run([Path(__file__).parents[2] / ".ci" / "chromium", "--find"], capture_output=True, text=True)
    assert found.returncode == 0, found.stderr
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found.stdout.strip(), args=QUIET)


class Screen:
    """The page, as someone uses it."""

    def __init__(self, page, address):
        self.page = page
        page.goto(address)
        self.wait()

    def wait(self):
        self.page.wait_for_selector("#results[aria-busy=false]", timeout=COMPILING)

    def field(self, key):
        return self.page.locator(f".field[data-key={json.dumps(key)}]")

    def type(self, key, text):
        self.field(key).locator(".value").fill(text)
        self.field(key).locator(".value").press("Enter")
        self.wait()

    def choose(self, key, option):
        self.field(key).locator("select").select_option(option)
        self.wait()

    def press(self, label):
        self.page.locator(":is(aside, .toolbar) button", has_text=re.compile(f"^{label}")).click()
        self.wait()

    def open(self, example):
        self.page.select_option("#example", example)
        self.wait()

    def upload_counts(self, content, name, people, beds=""):
        self.page.set_input_files("#counts", {"name": name, "mimeType": "text/plain", "buffer": content})
        self.page.get_by_label("How many people").fill(people)
        self.page.get_by_label("How many beds").fill(beds)
        self.page.evaluate("document.getElementById('results').removeAttribute('aria-busy')")
        self.press("Show")

    def upload(self, content, name="mine.toml"):
        self.page.evaluate("document.getElementById('results').removeAttribute('aria-busy')")
        self.page.set_input_files("#upload", {"name": name, "mimeType": "text/plain", "buffer": content})
        self.wait()

    def download(self, label):
        with self.page.expect_download(timeout=COMPILING) as download:
            self.page.get_by_role("link", name=label, exact=True).click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    def fact(self, key):
        return self.page.locator(f'.facts [data-key="{key}"]')

    def facts(self):
        cards = self.page.locator(".facts [data-key]").all()
        return {card.get_attribute("data-key"): json.loads(card.get_attribute("data-value")) for card in cards}

    def lines(self, chart, role="series"):
        self.page.wait_for_selector("#tradeoffs:not(.stale)" if chart in ("budget", "settling") else "#charts")
        script = "plot => plot.data.map(({ name, meta, x, y }) => ({ name, meta, x, y }))"
        traces = self.page.locator(f"#chart-{chart} .plot").evaluate(script)
        return {trace["name"]: (trace["x"], trace["y"]) for trace in traces if trace["meta"] == role}

    def assert_shows(self, summary):
        facts = self.facts()
        assert len(facts) >= 3
        assert facts == {key: summary[key.split(".")[0]][key.split(".")[1]] for key in facts}

    def assert_fits(self):
        script = "box => box.scrollWidth - box.clientWidth"
        assert [self.page.locator(name).evaluate(script) for name in ("html", "aside")] == [0, 0]


@pytest.fixture(scope="module")
def watched(browser, address):
    """One page for all tests, because loading it takes longer than most of them."""
    page, errors, requests = browser.new_page(viewport={"width": 1024, "height": 768}), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda channel: requests.append(channel.url))
    return Screen(page, address), errors, requests


@pytest.fixture
def screen(watched, address):
    """On `city`. Every test also checks that no script fails, and that no request leaves the server's origin."""
    screen, errors, requests = watched
    errors.clear()
    if screen.page.locator("#unpin").is_visible():
        screen.press("Unpin")
    screen.open("city")
    screen.page.locator("#example").scroll_into_view_if_needed()
    yield screen
    assert not errors
    assert {urlsplit(url).netloc for url in requests} == {urlsplit(address).netloc}


def test_a_dragged_slider_gives_the_commands_numbers_and_files(screen, cli, tmp_path):
    screen.assert_shows(cli("run", "city", "--json").json())
    box = screen.field("policy.budget").locator("[type=range]").bounding_box()
    screen.page.mouse.move(box["x"] + 0.13 * box["width"], middle := box["y"] + box["height"] / 2)
    screen.page.mouse.down()
    screen.page.mouse.move(box["x"] + 0.3 * box["width"], middle, steps=12)
    screen.page.mouse.up()
    screen.wait()
    budget = screen.field("policy.budget").locator(".value").input_value()
    assert float(budget) > 2

    summary = cli("run", "city", "--set", f"policy.budget={budget}", "--json", "--out", tmp_path / "out").json()
    screen.assert_shows(summary)
    frame, words = (result := eg.load_result(tmp_path / "out")).to_pandas(), str(result)
    for key in ("target.infected", "guarantee.peak_infected", "outcome.peak_infected"):
        label, text = screen.fact(key).locator("dt, .number").all_inner_texts()
        assert re.search(rf"{label} +{re.escape(text)} ", words)
    dates = [f"{str(date)[:10]}T00:00" for date in frame["date"]]
    assert screen.lines("prevalence")["infected"] == (dates, frame["infected"].tolist())
    assert screen.lines("prevalence", "guarantee")["guarantee"][1] == [summary["guarantee"]["peak_infected"]] * 2
    assert screen.lines("shares")["masks"][1] == frame["share:masks"].tolist()
    assert screen.lines("spend")["spend"][1] == frame["spend"].tolist()

    files = dict(map(screen.download, ("Scenario", "CSV", "Report")))
    assert list(files) == ["scenario.toml", "series.csv", "report.html"]
    assert files == {name: (tmp_path / "out" / name).read_bytes() for name in files}
    (tmp_path / "again.toml").write_bytes(files["scenario.toml"])
    assert cli("run", tmp_path / "again.toml", "--json").json() == summary


def test_a_bad_value_is_explained_beside_its_field_and_the_plot_stays(screen):
    facts, plot = screen.facts(), screen.lines("prevalence")
    for key, text, message in (
        ("policy.budget", "-1", "cannot be negative"),
        ("strategies.masks.cost", "1,5", "must be a number"),
        ("policy.peak_limit", "150", "must be a share"),
    ):
        screen.type(key, text)
        expect(screen.field(key).get_by_role("alert")).to_contain_text(message)
        assert (screen.facts(), screen.lines("prevalence")) == (facts, plot)
    expect(screen.page.locator("[aria-invalid]")).to_have_count(3)
    expect(screen.page.get_by_role("status")).to_contain_text("last good run")
    assert eg.loads(screen.download("Scenario")[1]) == eg.load("city")
    screen.press("Reset")
    expect(screen.page.locator("[aria-invalid], .fault p")).to_have_count(0)
    expect(screen.page.get_by_role("status")).to_be_empty()


@pytest.mark.parametrize("example", ["city", "groups-ages"])
def test_a_limit_that_is_too_low_offers_the_lowest(screen, example):
    screen.open(example)
    screen.type("policy.peak_limit", "1")
    expect(screen.field("policy.peak_limit").get_by_role("alert")).to_contain_text("cannot be certified")
    screen.press("Set the limit to")
    limit = float(screen.field("policy.peak_limit").locator(".value").input_value()) / 100
    assert 0.99 * limit < np.max(screen.facts()["guarantee.peak_infected"]) <= limit
    expect(screen.page.locator(".fault p")).to_have_count(0)


def test_a_protocol_without_a_guarantee_leads_to_a_weight_and_promises_nothing(screen):
    weight = eg.run("city").policy.weight
    screen.press("Pin this run")
    screen.choose("behaviour.protocol", "replicator")
    expect(screen.field("behaviour.protocol").get_by_role("alert")).to_be_in_viewport()
    expect(screen.field("behaviour.protocol").get_by_role("alert")).to_contain_text("no limit can be certified")
    screen.press("Steer by weight")
    expect(screen.field("policy.peak_limit")).to_be_hidden()
    values = {"policy.weight": weight, "policy.gain": "auto", "policy.damping": "auto"}
    values |= {"behaviour.protocol": "replicator"}
    screen.assert_shows(eg.run(eg.load("city").set(values)).to_dict())
    expect(screen.fact("guarantee.peak_infected").locator(".number")).to_have_text("none")
    assert screen.lines("prevalence", "guarantee") == screen.lines("prevalence", "pinned guarantee") == {}
    expect(screen.page.locator("#chart-settling")).to_contain_text("no guarantee", timeout=COMPILING)
    expect(screen.page.locator("#chart-settling svg")).to_have_count(0)


def test_a_disease_with_no_endemic_level_offers_a_start(screen, example3):
    screen.open("sirs-martins2023")
    screen.type("disease.waning_days", "")
    expect(screen.field("disease.waning_days").get_by_role("alert")).to_contain_text("no endemic level")
    screen.press("Start with 0.1% infected")
    values = {"disease.waning_rate": 0, "start.infected": 0.001, "start.recovered": 0}
    screen.assert_shows(eg.run(example3.set(values)).to_dict())


def test_a_pinned_run_stays_beside_the_next(screen):
    first, level = (
        screen.lines("prevalence")["infected"],
        screen.fact("target.infected").locator(".number").inner_text(),
    )
    screen.press("Pin this run")
    screen.type("policy.budget", "1.4")
    assert list(screen.lines("prevalence", "pinned series").values()) == [first]
    assert screen.lines("prevalence")["infected"] != first
    expect(screen.fact("target.infected")).to_contain_text(f"pinned: {level}")
    expect(screen.page.locator("#comparison")).to_contain_text("Budget 1 → 1.4")
    screen.open("protection-sis")  # it has no dates
    assert list(screen.lines("prevalence", "pinned series").values()) == [(list(range(len(first[0]))), first[1])]
    screen.press("Unpin")
    assert screen.lines("prevalence", "pinned series") == {}


def test_the_tradeoffs_are_runs_that_anyone_can_repeat(screen, example3):
    screen.open("sirs-martins2023")
    budgets, levels = screen.lines("budget", "curve")["other budgets"]
    assert (budgets[0], budgets[-1]) == (0, 0.2)
    assert np.all(np.diff(levels) <= 0)
    assert levels[5] == eg.run(example3.set({"policy.budget": budgets[5]})).target.infected
    long = eg.run(example3.set({"days": 10_000}))
    point = [long.outcome.settling_day], [long.guarantee.peak_infected]
    assert screen.lines("settling", "point")["this policy"] == point
    days, bounds = screen.lines("settling", "curve")["other weights"]
    assert bounds[0] < long.guarantee.peak_infected < bounds[-1]
    assert days[0] > days[-1]


@pytest.mark.parametrize(
    ("example", "key", "value"),
    [
        ("sirs-certorio2022", "disease.waning_days", 60),
        ("groups-two", "groups.second.strategies.careful.cost", 0.3),
        ("protection-siri", "protection.cost", 3),
        ("network-second-wave", "network.caution_cost", 0.5),
    ],
)
def test_each_model_can_be_uploaded_and_changed(screen, example, key, value):
    scenario = eg.load(example).set({"title": "Région"})
    screen.upload(scenario.to_toml().encode("utf-16"))
    expect(screen.page.locator("h1")).to_have_text("Région")
    screen.assert_shows(eg.run(scenario).to_dict())
    screen.type(key, str(value))
    screen.assert_shows(eg.run(scenario.set({key: value})).to_dict())
    assert screen.lines("prevalence")
    assert screen.lines("shares")
    screen.assert_fits()


def test_an_outbreak_has_a_preview_a_full_test_and_sliders_for_its_ranges(screen):
    scenario = eg.load("outbreak").set({"days": 105, "policy.worlds": 100, "policy.risk": 0.5, "policy.caution": 1})
    screen.upload(scenario.to_toml().encode())
    screen.type("uncertain.disease.r0.1", "2.1")
    expect(screen.page.locator("#notes")).to_contain_text("This is a preview: 64 worlds")
    expect(screen.field("disease.r0")).to_have_count(0)
    screen.press("Run the full test")
    promise = eg.run(scenario.set({"uncertain.disease.r0": "uniform(1.5,2.1)"})).promise
    assert [screen.facts()[f"promise.{key}"] for key in ("exceeded", "mean_spend")] == [
        promise.exceeded,
        promise.mean_spend,
    ]
    assert screen.lines("beds")["median"][1] == list(promise.fan[2])
    assert list(screen.lines("beds", "band")) == ["90% of worlds", "half of worlds"]
    expect(screen.page.locator("#full")).to_be_hidden()
    screen.assert_fits()


def test_uploaded_counts_give_the_commands_forecast_and_a_bad_file_a_message(screen, tmp_path):
    rows = "".join(f"{day}.11.2026;{count}\r\n" for day, count in ((1, 20), (8, 31), (15, 44), (22, 70), (29, 96)))
    (path := tmp_path / "mine.csv").write_bytes(f"Datum;Aufnahmen\r\n{rows}".encode())
    screen.upload_counts(path.read_bytes(), "../../mine.csv", "900000")
    made = eg.forecast(eg.load("flu").set({"population": 900_000, "data.admissions": {"file": str(path)}}))
    assert screen.lines("forecast")["median"][1] == [96, *(week.quantiles[11] for week in made.weeks)]
    made.save(tmp_path / "out")
    assert screen.download("CSV") == ("forecast.csv", (tmp_path / "out" / "forecast.csv").read_bytes())
    screen.assert_fits()
    screen.upload_counts(b"<b>nothing</b>", "notes.csv", "900000")
    expect(screen.page.locator("#unopened")).to_contain_text("data.admissions: notes.csv")
    expect(screen.page.locator("#unopened code")).to_have_text("epigames forecast")
    assert screen.lines("forecast")["median"][1][0] == 96


WINTER = [20, 24, 31, 44, 70, 96, 140]
WINTER_CSV = "date,value\n" + "".join(
    f"{datetime.date(2026, 11, 1) + datetime.timedelta(weeks=week)},{count}\n" for week, count in enumerate(WINTER)
)


@pytest.fixture(scope="module")
def advice(tmp_path_factory):
    (path := tmp_path_factory.mktemp("winter") / "winter.csv").write_text(WINTER_CSV)
    return eg.advise(eg.load("flu").set({"population": 900_000, "data.admissions": str(path), "policy.bed_limit": 200}))


def test_counts_and_beds_lead_to_the_advice_and_the_options_on_axes_with_dates(screen, advice):
    screen.upload_counts(WINTER_CSV.encode(), "winter.csv", "900000", "200")
    assert screen.facts()["cost"] == approx(advice.cost)
    expect(screen.page.locator("#lead")).to_contain_text("the 200 beds")
    days, beds = screen.lines("outlook")["median"]
    assert (days[0], beds) == ("2026-12-13T00:00", approx(list(advice.with_rewards.fan[2])))
    assert screen.lines("outlook", "limit")["limit"][1] == [200, 200]
    expect(screen.page.locator("#options")).to_contain_text("Follow the planner")
    assert "Follow the planner" in screen.lines("options-beds")
    screen.assert_fits()


@pytest.mark.parametrize("width", [390, 1280])
def test_the_directors_page_answers_on_its_first_screen_and_prints_on_one_sheet(browser, advice, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.set_content(advice.to_html())
    lead = page.locator(".lead")
    assert all(words in lead.inner_text() for words in ("200 beds", "Offer $", "would cost", "avert", "from 96 to 140"))
    assert "13 December 2026" in page.locator("h1").inner_text()
    assert lead.evaluate("lead => lead.getBoundingClientRect().bottom") < 800
    assert page.evaluate("document.documentElement.scrollWidth") == width
    heights = page.locator("svg text").evaluate_all("all => all.map(text => text.getBoundingClientRect().height)")
    assert min(heights) >= 9
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1
    page.close()


def naming_files(folder):
    """Scenarios that `load` accepts, each of which names a file in another way."""
    (matrix := folder / "matrix.csv").write_text("1,0.3\n0.1,1\n")
    (sizes := folder / "sizes.csv").write_text("100\n200\n")
    (edges := folder / "edges.csv").write_text("1,2\n2,3\n")
    groups, network = eg.load("groups-two").to_toml(), eg.load("network-fifty-degrees").to_toml()
    return [
        f"contacts = '{matrix}'\n" + re.sub(r"\[contacts\].*?transpose = false", "", groups, flags=re.S),
        f"sizes = '{sizes}'\n{groups}",
        f"{groups}\n[[changes]]\nday = 5\nset = {{ contacts = '{matrix}' }}",
        f"{groups}\n[[changes]]\nday = 5\nset = {{ 'contacts.file' = '{matrix}' }}",
        re.sub(r"\[network.power_law\][^\[]*", f"edges = '{edges}'\n", network),
    ]


def test_an_upload_that_cannot_be_opened_leaves_the_page_as_it_was(screen, tmp_path):
    facts, texts = screen.facts(), naming_files(tmp_path)
    for content, message in (
        (texts[0].encode(), "may not read files"),
        (texts[-1].encode(), "may not read files"),
        (b"budget = = 1", "mine.toml: not valid TOML"),
        (b"", "format is missing"),
        (b"#" * 6_000_000, "limit of 5 MB"),
    ):
        screen.upload(content)
        expect(screen.page.locator("#unopened")).to_contain_text(message)
        assert screen.facts() == facts
    screen.type("policy.budget", "1.4")
    assert screen.facts() != facts


def test_an_upload_that_cannot_be_run_can_be_mended(screen):
    screen.upload(eg.load("city").set({"policy.peak_limit": 0.01, "title": "Tight"}).to_toml().encode())
    expect(screen.field("policy.peak_limit").get_by_role("alert")).to_contain_text("cannot be certified")
    screen.type("policy.peak_limit", "5")
    expect(screen.page.locator("h1")).to_have_text("Tight")


def test_a_users_text_stays_text(screen):
    names = ["<script>alert(1)</script>", "<b>x</b>", "$x$", "a.b &amp; %{y} " + "w" * 60]
    title = "<img src=x onerror=alert(1)>"
    values = {f"strategies.{index}.name": name for index, name in enumerate(names)}
    screen.upload(eg.load("city").set(values | {"title": title, "currency": "<i>"}).to_toml().encode())
    expect(screen.page.locator("h1")).to_have_text(title)
    expect(screen.page.locator("#chart-shares .key li")).to_have_text(labels := [*names[:3], f"{names[3][:39]}…"])
    screen.page.locator("#chart-shares .plot").hover()
    expect(screen.page.locator("#chart-shares .hoverlayer .legendtext")).to_contain_text(labels)
    expect(screen.page.locator("#chart-spend .ytitle")).to_have_text("<i> per person per day")
    for name in names:
        screen.type(key := f"strategies.{name}.transmission", "<b>")
        expect(screen.field(key).locator("label")).to_have_text(f"{name}: transmission")
        expect(screen.field(key).get_by_role("alert")).to_contain_text(f'{key} = "<b>"')
    expect(screen.page.locator(":is(aside, main) :is(script, b, i, img)")).to_have_count(0)
    screen.assert_fits()


def test_the_keyboard_is_enough(screen):
    keyboard = screen.page.keyboard

    def tab_to(control, key="Tab"):
        for _ in range(10):
            keyboard.press(key)
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {control}")

    screen.page.focus("#example")
    tab_to(screen.page.get_by_label("or upload a scenario"))
    tab_to(slider := screen.page.get_by_role("slider", name="Budget"))
    keyboard.press("ArrowRight")
    keyboard.press("ArrowRight")
    screen.wait()
    expect(slider).to_have_attribute("aria-valuetext", "1.2")
    screen.assert_shows(eg.run(eg.load("city").set({"policy.budget": 1.2})).to_dict())
    tab_to(screen.page.get_by_role("slider", name="Peak limit"))
    keyboard.press("Home")
    screen.wait()
    tab_to(screen.page.get_by_role("button", name="Undo"))
    keyboard.press("Enter")
    screen.wait()
    expect(limit := screen.page.get_by_role("textbox", name="Peak limit")).to_be_focused()
    expect(limit).to_have_value("4")
    tab_to(screen.page.get_by_role("link", name="Skip to the results"), "Shift+Tab")
    keyboard.press("Enter")
    tab_to(screen.page.get_by_role("button", name="Pin this run"))
    keyboard.press("Space")
    expect(screen.page.locator("#comparison")).to_be_visible()
    tab_to(screen.page.get_by_role("link", name="CSV"))
    with screen.page.expect_download(timeout=COMPILING) as download:
        keyboard.press("Enter")
    assert download.value.path().read_bytes().startswith(b"day,date,infected")
    screen.assert_fits()


def test_the_command_takes_a_scenario_and_settings_and_stops_cleanly(browser):
    with serving("sirs-martins2023", "--set", "policy.budget=0.15") as (address, process), browser.new_page() as page:
        screen = Screen(page, address)
        screen.assert_shows(eg.run(eg.load("sirs-martins2023").set({"policy.budget": 0.15})).to_dict())

        process.send_signal(signal.SIGSTOP)  # a slow run
        screen.field("policy.budget").locator("[type=range]").press("ArrowRight")
        expect(page.get_by_role("status")).to_contain_text("Working")
        process.send_signal(signal.SIGCONT)
        screen.wait()
        expect(page.get_by_role("status")).to_be_empty()

        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
        expect(page.get_by_role("status")).to_contain_text("has stopped")


UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.mark.parametrize(
    ("host", "origin", "allowed"),
    [
        ("127.0.0.1:{}", None, True),
        ("127.0.0.1:{}", "http://127.0.0.1:{}", True),
        ("localhost:{}", "http://localhost:{}", True),
        ("other.example:{}", None, False),
        ("other.example:{}", "http://other.example:{}", False),
        ("127.0.0.1.other.example:{}", None, False),
        ("127.0.0.1:{}", "http://other.example", False),
        ("127.0.0.1:{}", "http://127.0.0.1:1", False),
        ("127.0.0.1:{}", "null", False),
    ],
)
def test_foreign_hosts_and_origins_are_refused(address, host, origin, allowed):
    port = urlsplit(address).port
    headers = {"Host": host.format(port)} | ({"Origin": origin.format(port)} if origin else {})
    for path, more, status in (("/", {}, 200), ("/www/explorer.js", {}, 200), ("/websocket/", UPGRADE, 101)):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
        connection.request("GET", path, headers=headers | more)
        response = connection.getresponse()
        connection.close()
        assert response.status == (status if allowed else 403)
        if response.status == 200:
            assert response.headers["Content-Security-Policy"].startswith("default-src 'self';")


def test_a_port_that_cannot_be_used_is_bad_input(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = cli("explore", "--no-browser", "--port", port := taken.getsockname()[1])
    assert (said.status, said.out) == (2, "")
    assert f"port {port}: cannot be used" in said.err
    assert "no such port" in cli("explore", "--no-browser", "--port", 70_000).err


def test_a_users_own_model_is_refused():
    scenario = eg.Scenario(
        model="custom",
        days=10,
        equations=eg.Equations(lambda t, state, shares, k: (-state[0],), lambda t, state, shares, k: (0.0, 0.0)),
        strategies=["a", "b"],
        infected=["I"],
        behaviour={"protocol": "smith", "sensitivity": 0.1},
        start={"state": {"I": 0.1}, "shares": [0, 1]},
    )
    with pytest.raises(eg.InputError, match="no controls for it"):
        explorer.explore(scenario, browser=False)


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "shiny", None)
    said = cli("explore", "--no-browser")
    assert said.status == 2
    assert 'pip install ".[explorer]"' in said.err


def test_other_commands_do_not_import_shiny():
    subprocess.run([sys.executable, "-c", "import sys, epigames.cli; sys.exit('shiny' in sys.modules)"], check=True)


def test_the_page_draws_the_report_s_charts_and_hides_no_fine(screen):
    screen.open("groups-ages")
    result = eg.run("groups-ages")
    drawn = {figure.get_attribute("id") for figure in screen.page.locator("#charts figure").all()}
    assert drawn == {f"chart-{name}" for name in re.findall(r'<figure id="(\w+)"', result.to_html())} - {"chart-weight"}
    rewards, frame = screen.lines("rewards") | screen.lines("rewards", "unstable"), result.to_pandas()
    assert len(rewards) == 10
    assert (
        min(min(y) for _, y in rewards.values())
        == frame.filter(like="reward:").min(axis=None)
        == approx(-6.27, abs=0.005)
    )


@pytest.mark.parametrize("example", eg.examples())
def test_every_control_changes_the_scenario(example):
    form = Form(eg.load(example))
    assert form.scenario_for(form.opening) == form.scenario
    for key, field in form.fields.items():
        before = form.texts({field.needs[0]: field.needs[1][0]} if field.needs else {})
        options = field.choices or field.stops[len(field.stops) // 7 :]
        after = {**before, key: next(text for text in options if text != field.text)}
        assert form.scenario_for(after) != form.scenario_for(before), key


def test_a_long_series_is_thinned_without_losing_its_peak():
    y = np.sin(np.arange(100_001) / 50)
    y[77_777] = 3
    [trace] = figure(Chart("long", "", "", [Line("y", np.arange(y.size), y)]), None)["data"]
    assert len(trace["y"]) <= MOST_POINTS + 2
    assert (trace["x"][np.argmax(trace["y"])], max(trace["y"]), min(trace["y"])) == (77_777, 3, approx(-1))


def test_loads_reads_text_and_bytes():
    scenario = eg.load("groups-two")
    text = scenario.to_toml()
    assert eg.loads(text) == eg.loads("\ufeff" + text) == eg.loads(text.encode("utf-16")) == scenario
    with pytest.raises(eg.InputError, match=r"^big\.toml: .*limit of 5 MB"):
        eg.loads("#" * 5_000_001, "big.toml")


def test_loads_reads_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in naming_files(tmp_path):
        Path("named.toml").write_text(text, "utf-8")
        eg.load("named.toml")
        with pytest.raises(eg.InputError, match="may not read files"):
            eg.loads(text)
    for example, values in (
        ("groups-two", {"contacts": "matrix.csv"}),
        ("groups-two", {"sizes": "sizes.csv"}),
        ("groups-two", {"changes": [{"day": 5, "set": {"contacts": "matrix.csv"}}]}),
        ("network-fifty-degrees", {"network.edges": "edges.csv"}),
    ):
        scenario = eg.load(example)
        scenario.set(values)
        with pytest.raises(eg.InputError, match="may not read files"):
            eg.loads(scenario.to_toml()).set({"days": 10}).set(values)
