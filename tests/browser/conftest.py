import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import Error, expect

from benchmarks.browser import chromium, new_page, serving

expect.set_options(timeout=120_000)
# A page lives for seconds, so optimising its scripts and collecting its garbage often would cost more than they save.
_BRIEF_VISITS = "--js-flags=--no-turbofan --single-threaded-gc --min-semi-space-size=64 --max-semi-space-size=64"


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.xdist_group("browser"))


# These end with the folder, since Playwright keeps an event loop running that other tests must not find.
@pytest.fixture(scope="package")
def browser():
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium(_BRIEF_VISITS))
        except Error:
            if os.environ.get("PMIT_REQUIRE_BROWSER"):
                raise
            pytest.skip(
                "No browser starts. Install Chromium or Chrome (on Debian: apt install chromium), run "
                "`python -m playwright install --with-deps chromium`, or set PMIT_CHROMIUM to its path."
            )
        yield launched


@pytest.fixture(scope="package")
def address(tmp_path_factory):
    with serving(PMIT_CACHE=str(tmp_path_factory.mktemp("cache"))) as served:
        yield served


@pytest.fixture(scope="package")
def tab(browser):
    """One for all journeys, because a new one spends seconds on compiling Streamlit's and Plotly's scripts."""
    return new_page(browser)


@pytest.fixture
def page(tab, address):
    """The app's first page, with a session and a workspace of its own."""
    size = tab.viewport_size
    tab.goto(address)
    yield tab
    tab.set_viewport_size(size)
    for other in tab.context.pages[1:]:
        other.close()
