"""The process that does one slow job for the workbench: it reads the job from stdin, and reports on stdout."""

import gc
import os
import pickle
import sys
import warnings
from contextlib import redirect_stdout
from threading import Thread

import psutil

import calibrate.app.answers  # noqa: F401  (imported while the process waits for its job)
from calibrate import InputError, InputWarning
from calibrate.files.bundled import confine_to
from calibrate.progress import reporting_to


def _exit_with(server: int) -> None:
    psutil.Process(server).wait()  # on Windows, a thread that waited on stdin would block later imports
    os._exit(0)


def main() -> None:
    to_server = sys.stdout.buffer

    def send(*message: object) -> None:
        to_server.write(pickle.dumps(message))
        to_server.flush()

    try:
        work, arguments, folder, server = pickle.load(sys.stdin.buffer)
    except (EOFError, KeyboardInterrupt):  # the server has ended
        return
    Thread(target=_exit_with, args=(server,), daemon=True).start()
    gc.set_threshold(1_000_000, 50, 50)  # as the command does: figures make many objects and little garbage
    confine_to(folder)
    warnings.simplefilter("ignore", InputWarning)  # the pages show them
    try:
        with redirect_stdout(sys.stderr), reporting_to(lambda *progress: send("progress", progress)):
            send("result", work(folder, *arguments))
    except InputError as error:
        send("error", error)
    except Exception as error:
        send("error", InputError(f"The calculation failed: {error!r}"))


if __name__ == "__main__":
    main()
