"""Someone who types a page's commands as they stand, and leaves none out."""

import re
import shlex
import signal
from contextlib import ExitStack

from tests import cli_reference
from tests.manual.pages import ROOT, blocks
from tests.processes import Process, command

_NAMES = {name for name, _ in cli_reference.commands()} | {"rigctl analyze", "rigctl token"}
_READY = {"serve": "ready: ", "sim": "ready\n", "collect": "collecting into"}


def in_blocks(text):
    script = "".join(blocks(text)).replace("\\\n", " ")
    lines = re.findall(r"^(?:\$ |\w+=\$\(|sudo .*/)?(rigctl [a-z][^#)\n]*)", script, re.MULTILINE)
    return {" ".join(line.split()) for line in lines}


def in_prose(text):
    return {" ".join(line.split()) for line in re.findall(r"`(rigctl [a-z][^`]*)`", text)}


def only_names(line):
    """Whether prose speaks of a command or an option, and gives nothing to type."""
    return line in _NAMES or re.fullmatch(r"rigctl (analyze|verify) --\w+", line)


def commands_on(page):
    text = page.read_text(encoding="utf-8")
    return in_blocks(text) | {line for line in in_prose(text) if not only_names(line)}


class Reader(ExitStack):
    """`meanings` says what stands for a placeholder. A daemon is given a free port."""

    def __init__(self, folder, *pages):
        super().__init__()
        self.folder = folder
        self.meanings = {}
        self.text = "".join((ROOT / page).read_text(encoding="utf-8") for page in pages)
        self.untyped = set().union(*(commands_on(ROOT / page) for page in pages))

    def __exit__(self, error_type, *details):
        super().__exit__(error_type, *details)
        assert error_type or not self.untyped, f"nobody ran {sorted(self.untyped)}"

    def run(self, line, *more, expect=0):
        """What it prints. `more` is what the page's prose says to add."""
        return "".join(command(self.folder, *self._arguments(line), *more, expect=expect))

    def start(self, line, *more, until=None):
        """Leave it running, as in another terminal, once it has printed `until`."""
        arguments = self._arguments(line)
        free_port = ("--port", 0) if arguments[0] == "serve" else ()
        process = self.enter_context(Process(self.folder, *arguments, *more, *free_port))
        process.wait_for(until or _READY[arguments[0]])
        return process

    def edit(self, name, pattern, replacement):
        path = self.folder / name
        text, changes = re.subn(pattern, replacement, path.read_text(encoding="utf-8"))
        assert changes
        path.write_text(text, encoding="utf-8")

    def _arguments(self, line):
        assert line in in_blocks(self.text) | in_prose(self.text), f"the page has no `{line}`"
        self.untyped.discard(line)
        return [str(self.meanings.get(word, word)) for word in shlex.split(line)[1:]]


def press_ctrl_c(process):
    """Returns its exit status."""
    process.send(signal.SIGINT)
    status = process.wait()
    assert "Traceback" not in process.output
    return status
