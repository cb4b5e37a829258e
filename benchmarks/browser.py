"""A Streamlit server on loopback and a headless Chromium to drive it, for benchmarks and tests alike."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

APP = Path(__file__).parents[1] / "app.py"
# The page still calls itself "notRunning" between sending a click and hearing that the run has begun.
_WATCHING = """{
  const send = WebSocket.prototype.send, RERUN = 0x5a;  // the first byte of a BackMsg that asks for a run
  const state = () => document.querySelector("[data-test-script-state]")?.dataset.testScriptState;
  let askedAt = -Infinity;
  window.runsAsked = 0;
  WebSocket.prototype.send = function (message) {
    if (message[0] === RERUN) {
      askedAt = performance.now();
      window.runsAsked += 1;
    }
    send.call(this, message);
  };
  new MutationObserver(() => { if (state() === "running") askedAt = -Infinity; })
    .observe(document, { subtree: true, attributeFilter: ["data-test-script-state"] });
  const isMoving = () => document.getAnimations().some(one => one.playState === "running");  // as an expander opens
  const isLoading = () => document.querySelector('[data-testid="stSkeleton"]');  // an element that awaits its script
  // A very short run can begin and end between two drawings of the page, and so never show.
  window.isSettled = () =>
    state() === "notRunning" && performance.now() - askedAt > 1000 && !isMoving() && !isLoading();
}"""
# Without a GPU, every frame of a spinner is painted by the cores that the server needs.
_STILL = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("*, ::before, ::after { animation: none !important; transition: none !important; }");
  document.adoptedStyleSheets = [sheet];
}"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def serving(script: Path = APP, port: int | None = None, **environment: str) -> Iterator[str]:
    """The address of a fresh server, once it listens."""
    port = port or free_port()
    flags = [
        "--server.headless=true",
        "--logger.level=warning",
        f"--server.port={port}",
        "--server.address=127.0.0.1",
        "--browser.gatherUsageStats=false",
    ]
    command = [sys.executable, "-m", "streamlit", "run", str(script), *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment) as server:
        try:
            for _ in range(3000):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                        break
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@contextmanager
def chromium(*more_flags: str) -> Iterator[Browser]:
    """The one that PMIT_CHROMIUM names, else one on the PATH, else Playwright's own."""
    found = [os.environ.get("PMIT_CHROMIUM"), *map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))]
    # An emulated GPU would take the server's cores.
    flags = ["--disable-gpu", "--disable-software-rasterizer", *more_flags]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(filter(None, found), None), args=flags)


def new_page(browser: Browser) -> Page:
    """An empty page in a browser session of its own."""
    context = browser.new_context(viewport={"width": 1360, "height": 1400}, reduced_motion="reduce")
    context.set_default_timeout(120_000)
    context.add_init_script(_WATCHING + _STILL)
    return context.new_page()


def visit(browser: Browser, address: str) -> Page:
    page = new_page(browser)
    page.goto(address)
    return page


def settle(page: Page) -> None:
    """Wait until the server has answered all that the page has sent, and the answer is drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")  # a widget sends once drawn
    page.wait_for_function("isSettled()", polling=50)


@contextmanager
def answered(page: Page) -> Iterator[None]:
    """Around the use of a widget that waits a moment before it sends its value."""
    before = page.evaluate("runsAsked")
    yield
    page.wait_for_function("before => runsAsked > before", arg=before, polling=20)
    settle(page)


def click(page: Page, text: str) -> None:
    page.get_by_text(text, exact=True).click()
    settle(page)


def go(page: Page, name: str) -> None:
    page.get_by_role("link", name=name).first.click()
    page.get_by_role("heading", name=name, exact=True).wait_for()
    settle(page)


def upload(page: Page, path: Path) -> None:
    page.locator("input[type=file]:not([multiple])").first.set_input_files(path)


def run(page: Page) -> None:
    settle(page)
    page.get_by_role("button", name="Run", exact=True).click()


def open_example(page: Page, button: str) -> None:
    page.get_by_text("Try an example").click()
    page.get_by_role("button", name=button).click()


def pick(page: Page, label: str, option: str) -> None:
    settle(page)
    box = page.get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    page.mouse.click(10, 300)  # a multiselect stays open
    settle(page)
