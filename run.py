#!/usr/bin/env python3
"""Start GridLedger from a checkout, with nothing installed but Python 3.11 or later.

    python3 run.py [--host ADDRESS] [--port NUMBER]        serve the real log
    python3 run.py demo [--host ADDRESS] [--port NUMBER]   serve invented data from a folder of its own
    python3 run.py demo COMMAND ...                        any command, on the invented data
    python3 run.py test [PYTEST OPTIONS]                   run the tests
    python3 run.py COMMAND ...                             any command of manage.py; "help" lists them
    python3 run.py --version

The first start installs the libraries into .venv: from the folder "wheels" if there is one, else from
the network.
"""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def create_environment() -> None:
    """Make .venv, or make it anew when its making was cut short or its Python was upgraded away."""
    stamp = VENV / "python.made"
    version = "{}.{}".format(*sys.version_info)
    if PYTHON.exists() and stamp.exists() and (stamp.read_text() == version or environment_works()):
        return
    try:
        venv.create(VENV, clear=True, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not create {VENV}: {error}\nOn Debian and Ubuntu, install python3-venv first.")
    stamp.write_text(version)


def environment_works() -> bool:
    return subprocess.call([PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL) == 0


def install(requirements: str) -> None:
    """Install a list of libraries unless that very list is installed, so later starts need no network."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", requirements))
    stamp = VENV / f"{requirements}.installed"
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing the libraries in {requirements}. This takes a minute or two, once.", file=sys.stderr)
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if (ROOT / "wheels").is_dir():
        command += ["--no-index", "--find-links", str(ROOT / "wheels")]
    if subprocess.call([*command, "--requirement", str(ROOT / requirements)], stdout=sys.stderr):
        sys.exit("The libraries could not be installed. To install with no network, see docs/running.md.")
    stamp.write_bytes(wanted)


def become(command: list[str]) -> None:
    """Run the command in this process's place, so that whatever ends the launcher ends it."""
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no exec. The child hears Ctrl-C itself, and watches for the launcher's end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(subprocess.call(command, env={**os.environ, "GRIDLEDGER_PARENT_PID": str(os.getpid())}))


def main(arguments: list[str]) -> None:
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"GridLedger needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not arguments or arguments[0].startswith("-"):
        arguments = ["serve", *arguments]
    create_environment()
    if arguments[0] == "test":
        install("requirements-dev.txt")
        os.chdir(ROOT)
        become([str(PYTHON), "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:]])
    else:
        install("requirements.txt")
        become([str(PYTHON), str(ROOT / "manage.py"), *arguments])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
