"""What the tests in a browser share."""

import contextlib
import functools
import http.server
import threading

PHONE = {"width": 375, "height": 667}


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def drag_to(page, hours):
    """Drag the mouse along a day's keogram to this hour."""
    page.locator("#timeline").scroll_into_view_if_needed()
    box = page.locator("#timeline").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * hours / 24, box["y"] + 40, steps=3)
    page.mouse.up()


@contextlib.contextmanager
def served(folder):
    """Serve a folder on this machine, and yield its address."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
