"""Takes the picture of `qmux explore` for the README and the manual. `make screenshot` runs it."""

from tempfile import TemporaryDirectory

from tests.support import browser

if __name__ == "__main__":
    flags = "--preset", str(browser.ROOT / "examples/my_chip.toml"), "--distance", "200 km"
    with (
        TemporaryDirectory() as folder,
        browser.served(folder, *flags) as address,
        browser.browser() as context,
    ):
        tab = browser.Tab(context, address)
        tab.finding()
        tab.page.screenshot(path=browser.ROOT / "docs/figures/explore.png")
