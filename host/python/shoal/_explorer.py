"""The server of a live phase plane."""

import atexit

from . import _core


class Explorer:
    """Serves the page until it is closed, or leaves its ``with`` block."""

    _open: set["Explorer"] = set()  # A notebook's cell need not keep it.

    def __init__(self, server: _core.Explorer) -> None:
        self._server = [server]
        self.address: str = server.address()
        """Where the page is. It holds the token that lets its user in."""
        Explorer._open.add(self)

    def close(self) -> None:
        """Ends the server."""
        self._server.clear()
        Explorer._open.discard(self)

    def __enter__(self) -> "Explorer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<shoal.Explorer {'at ' + self.address if self._server else 'that is closed'}>"


@atexit.register
def _close_all() -> None:
    for explorer in list(Explorer._open):
        explorer.close()
