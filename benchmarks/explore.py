"""How soon the page of `qmux explore` answers a move, as the browser itself times it.

These are waits that a person feels, so they are in seconds and not ratios.
"""

from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import Row
from tests.support import browser
from tests.support.browser import Tab

MOVES = 10
LINES = {
    "an exact answer": ("preset=paper&m=16&c_local=best", "m", 0.2),
    "an exact answer with optics": ("preset=trapped_ion&policy=fxdmux&m=64", "efficiency", 0.2),
    "a first estimate, 3 repeaters": ("repeaters=3&p=0.01", "p", 1),
    "a first estimate, 15 nested": ("repeaters=15&distance=800&nesting=4:1,8:1", "distance", 1),
}
# It notes each key and each move of the mouse, and each time that a current figure appears.
WATCH = """() => {
    for (const kind of ['keydown', 'mousemove'])
        addEventListener(kind, () => { window.moved = performance.now(); window.shown = 0 }, true);
    const number = document.querySelector('[data-value=rate]');
    new MutationObserver(() => requestAnimationFrame(() => {
        window.last = performance.now(); window.shown ||= window.last }))
        .observe(number, {characterData: true, childList: true, subtree: true});
}"""


def measure():
    if reason := browser.why_not():
        raise SystemExit(reason)
    with (
        TemporaryDirectory() as folder,
        browser.served(folder) as address,
        browser.browser() as context,
    ):
        for what, (query, name, most) in LINES.items():
            waits = after_each_move(Tab(context, f"{address}/?{query}"), name)
            yield Row(f"seconds to {what}", median(waits), f"at worst {max(waits):.2f}", most=most)
        wait = after_dragging(Tab(context, f"{address}/?policy=fxdmux"), "t_coh_idle")
        yield Row("seconds to the answer after dragging a slider", wait, most=0.2)


def after_each_move(tab, name):
    """The moves come at all stages of the story's work, which goes on below the answer."""
    tab.page.locator("#answer:not(.old)").wait_for()
    tab.page.evaluate(WATCH)
    waits = []
    for move in range(MOVES):
        tab.page.wait_for_timeout(200 * move)
        tab.slide(name, "ArrowLeft" if move % 2 else "ArrowRight")
        tab.page.locator("#answer:not(.old)").wait_for()
        tab.page.wait_for_function("window.shown")
        waits.append(tab.page.evaluate("window.last - window.moved") / 1000)
    tab.page.close()
    return waits


def after_dragging(tab, name):
    """Back and forth over the whole slider. Any work that had queued up would come last."""
    tab.answer()
    tab.page.evaluate(WATCH.replace("data-value=rate", "data-value=fidelity"))
    box, mouse = tab.control(name).locator(".q-slider").bounding_box(), tab.page.mouse
    height = box["y"] + box["height"] / 2
    mouse.move(box["x"] + box["width"] / 2, height)
    mouse.down()
    for share in (0.1, 0.9) * 5:
        mouse.move(box["x"] + share * box["width"], height, steps=20)
    mouse.up()
    tab.page.wait_for_timeout(3000)
    return max(tab.page.evaluate("window.last - window.moved") / 1000, 0)
