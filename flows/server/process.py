"""The process that is our Prefect server. It inherits its settings from `lifecycle.py`."""

import gc
import os
import socket

from .internals import server_application


def main(port: str) -> None:
    """Take the port (0 for any), say which it is, and serve. Early requests wait their turn."""
    listener = socket.create_server(("127.0.0.1", int(port)))
    bound = listener.getsockname()[1]
    os.write(1, f"{bound}\n".encode())
    os.dup2(2, 1)
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{bound}/api"

    gc.disable()  # Collecting takes a quarter of the start, and finds nothing.
    import uvicorn

    config = uvicorn.Config(server_application(), log_level="warning", timeout_keep_alive=60)
    gc.freeze()
    gc.enable()
    uvicorn.Server(config).run([listener])
