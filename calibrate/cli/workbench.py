"""`calibrate app`: the workbench, served to this computer's browser."""

import importlib.util
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import typer

from calibrate.cli.console import say
from calibrate.cli.options import flag, option
from calibrate.errors import InputError
from calibrate.files.toml import read_toml

_ADDRESS = "127.0.0.1"
_USUAL_PORTS = range(8501, 8521)
_APP = Path(__file__).parent.parent / "app"


def workbench(
    port: int | None = option("The port; by default the first free one from 8501.", "N"),
    no_browser: bool = flag("--no-browser", "Only print the address."),
) -> None:
    """Open the workbench in your browser: studies in tables, with no file to write."""
    if not all(map(importlib.util.find_spec, ("streamlit", "platformdirs"))):
        raise InputError(
            'the workbench needs the extra [app]. In the folder of calibrate, run: pip install -e ".[app]"\n'
            "If you have no such folder, this adds all that it needs: pip install --upgrade streamlit platformdirs"
        )
    port = _free_port(port)
    settings = read_toml(_APP / "streamlit.toml")
    settings["server"] |= {"address": _ADDRESS, "port": port}
    flags = [f"--{part}.{key}={value}" for part, table in settings.items() for key, value in table.items()]
    flags += [f"--server.allowedHosts={host}" for host in (_ADDRESS, "localhost")]
    # The server has a process of its own, since this one is tuned for a short run: it seldom collects garbage.
    # With -P, a user's statistics.py in the present folder cannot hide Python's own.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(_APP / "screens" / "workbench.py"), *flags]
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # Streamlit prints as it stops, and never stops if that meets a closed pipe. Its errors still show.
    environment = os.environ | {"MPLBACKEND": "agg"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None and not _is_listening(port):
                time.sleep(0.1)
            if server.poll() is None:
                say(f"The workbench is at http://{_ADDRESS}:{port}, for this computer only. Ctrl+C ends it.")
                if not no_browser:
                    webbrowser.open(f"http://{_ADDRESS}:{port}")
            raise typer.Exit(server.wait())
        except KeyboardInterrupt:
            with suppress(subprocess.TimeoutExpired):
                server.wait(1)  # Ctrl+C reaches it too, and it then removes its temporary files
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(10)
            server.kill()


def _free_port(asked: int | None) -> int:
    if asked is not None and not 1 <= asked <= 65535:
        raise InputError(f"is {asked}; give a number from 1 to 65535", key="--port")
    for port in _USUAL_PORTS if asked is None else [asked]:
        with socket.socket() as probe, suppress(OSError):
            if os.name != "nt":  # there it would let two servers share the port
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_ADDRESS, port))
            return port
    raise InputError(f"{port} is in use or not allowed; choose another", key="--port")


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_ADDRESS, port)) == 0
