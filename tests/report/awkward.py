"""Text that must stay text, and a way to an item's page."""

from urllib.parse import urlencode

MARKUP = '</script><img src=x onerror="alert(1)"><b>bold</b> {sku} $x^2$'
RENAMED = ["0042", "<i>A</i>&amp;", "../../up", "=1+1", 'q"q,;', "Größe #1?"]
OVERRIDES = """sku,order_up_to,note,until
0042,333,Agreed last year,
GONE,5,No longer sold,
=1+1,9,Over,2001-01-01
"""


def show(page, link):
    page.evaluate("link => { location.hash = link }", link)
    page.wait_for_function("() => document.getElementById('view').dataset.link === location.hash")


def show_item(page, sku):
    show(page, "#item?" + urlencode({"sku": sku}))
