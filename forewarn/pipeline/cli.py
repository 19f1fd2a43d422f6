"""The entry point: `forewarn COMMAND key=value…`."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module, resources

from forewarn import __version__
from forewarn.errors import InputError, did_you_mean
from forewarn.pipeline.failures import FAILURES, in_words
from forewarn.pipeline.masking import without_secrets
from forewarn.progress import log

_REFUSED = 2
_INTERRUPTED = 130

_USAGE = """\
usage: forewarn COMMAND [key=value ...] [config=FILE.yaml] [-m]

Early warnings with a price on them, from a process plant's historical data.

{commands}

`forewarn COMMAND --help` lists a command's keys. With -m, `key=1,2` runs every combination."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with _progress_shown():
            _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:  # The reader of our output, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except FAILURES as error:
        print(f"error: {in_words(error)}", file=sys.stderr)
        return _REFUSED
    except KeyboardInterrupt:
        print("Interrupted. Earlier outputs are untouched.", file=sys.stderr)
        return _INTERRUPTED
    return 0


def command_pages() -> dict[str, str]:
    """Each command's default config, whose comments are its help."""
    files = sorted(resources.files("forewarn.conf").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".yaml"): file.read_text(encoding="utf-8")
        for file in files
        if file.name.endswith(".yaml")
    }


def _dispatch(arguments: list[str]) -> None:
    pages = command_pages()
    name, *rest = arguments or ["--help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("-h", "--help", "help"):
        print(_usage(pages))
    elif name == "--version":
        print(f"forewarn {__version__}")
    elif name not in pages:
        hint = did_you_mean(name, pages) or " `forewarn --help` lists the commands."
        raise InputError(f"There is no command {name!r}.{hint}")
    elif {"-h", "--help"} & set(rest):
        print(f"usage: forewarn {name} [key=value ...]\n\n{pages[name]}", end="")
    else:
        from forewarn.pipeline.jobs import run_command

        run_command(name, import_module(f"forewarn.pipeline.commands.{name}"), rest)


def _usage(pages: dict[str, str]) -> str:
    lines = (f"  {name:<12}{page.splitlines()[0].lstrip('# ')}" for name, page in pages.items())
    return _USAGE.format(commands="\n".join(lines))


class _Masked(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_secrets(super().format(record))


@contextmanager
def _progress_shown() -> Iterator[None]:
    handler, level, propagate = logging.StreamHandler(), log.level, log.propagate
    handler.setFormatter(_Masked())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
