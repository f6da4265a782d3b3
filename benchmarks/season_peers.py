"""Running another project's code in an environment of its own, with no network."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

_ENVIRONMENTS = Path(__file__).parents[1] / ".venvs"
# The peer's own printing goes to standard error, so that replies have standard output alone.
_LAUNCH = """
import json, runpy, sys

def refuse_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        raise PermissionError("a benchmark's peer may not use the network")

sys.addaudithook(refuse_network)
replies, sys.stdout = sys.stdout, sys.stderr
answer = runpy.run_path(sys.argv[1])["answer"]
for line in sys.stdin:
    print(json.dumps(answer(json.loads(line))), file=replies, flush=True)
"""


def environment(name: str, *requirements: str) -> Path:
    """Return the Python of a peer's environment, which is made on first use."""
    folder = _ENVIRONMENTS / f"peer-{name}"
    python, receipt = folder / "bin" / "python", folder / "requirements.txt"
    if receipt.exists() and receipt.read_text().split() == list(requirements):
        return python
    base = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    if base is None:
        sys.exit(f"Error: {name} runs on Python 3.11; put python3.11 on the PATH")
    print(f"Installing {' '.join(requirements)} in {folder}", file=sys.stderr)
    commands: list[list[str | Path]] = [
        [base, "-m", "venv", "--clear", folder],
        [python, "-m", "pip", "install", "--quiet", *requirements],
    ]
    if uv := shutil.which("uv"):
        commands[1] = [uv, "pip", "install", "--quiet", "--python", python, *requirements]
    if any(subprocess.run(command, check=False).returncode for command in commands):
        sys.exit(f"Error: could not install {name}")
    receipt.write_text("\n".join(requirements))
    return python


class Peer:
    """Calls the `answer` function of a script in the peer's environment."""

    def __init__(self, requests: IO[str], replies: IO[str]) -> None:
        self._requests, self._replies = requests, replies

    def ask(self, **request: Any) -> dict[str, Any]:
        """Send one request, and wait for its reply."""
        print(json.dumps(request), file=self._requests, flush=True)
        reply: dict[str, Any] = json.loads(self._replies.readline() or "null")
        return reply or sys.exit("Error: the peer stopped; its own message is above")


@contextmanager
def peer(python: Path, script: str) -> Iterator[Peer]:
    """Run a script from this folder with a peer's Python, for the length of a `with`."""
    command = [str(python), "-I", "-c", _LAUNCH, str(Path(__file__).with_name(script))]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        assert process.stdin and process.stdout
        yield Peer(process.stdin, process.stdout)
