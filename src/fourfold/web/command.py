"""`fourfold serve`."""

from __future__ import annotations

import errno
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable

from ..core.atomic import temporary_folder
from ..core.errors import FourfoldError
from ..settings.tools import PORT

USUAL_PORT = 8422


def _listening(host: str, port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise FourfoldError(f"{PORT} must be from 1 to 65535, or 0 for any that is free; not {port}.")
    try:
        return socket.create_server((host, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise FourfoldError(
                f"Port {port} is in use. If fourfold is already running, open http://{host}:{port}/ in the browser. "
                f"Otherwise give another {PORT}, or {PORT(0)} for any that is free."
            ) from None
        raise FourfoldError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Give another {PORT}."
        ) from None


def run(write: Callable[[str], None], port: int = USUAL_PORT, no_browser: bool = False) -> None:
    """Serve the page until Ctrl-C. `write` prints its address."""
    import webbrowser

    import uvicorn

    from .server import HOST, application

    def announce() -> None:
        write(f"fourfold is at {address} until you press Ctrl-C here.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with _listening(HOST, port) as listener, temporary_folder() as folder:
        port = listener.getsockname()[1]
        address = f"http://{HOST}:{port}/"
        for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):  # so that the uploads are removed then too
            signal.signal(getattr(signal, name), lambda number, frame: sys.exit(128 + number))
        app = application(port, folder, announce)
        settings = uvicorn.Config(app, loop="asyncio", ws="none", log_level="critical", timeout_graceful_shutdown=0)
        uvicorn.Server(settings).run([listener])
