"""The `fishnet` command: results on standard output, everything else on standard error."""

from __future__ import annotations

import atexit
import contextlib
import gc
import json
import logging
import os
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fishnet
from fishnet import amounts
from fishnet.api.public import result_of
from fishnet.cli.dialog import DIALOG, DialogListener
from fishnet.cli.parser import OPTIPASS_FLAGS, parse
from fishnet.commands.call import is_large_table
from fishnet.commands.declared import execute
from fishnet.commands.rehearsal import everything_missing
from fishnet.errors import InputError, note_of, refusal, suggested_by
from fishnet.messages.catalogue import routine_codes
from fishnet.messages.listener import Listener, listening, tell
from fishnet.messages.notes import Note, note
from fishnet.messages.voices import Terminal, Voice

log = logging.getLogger("fishnet")
#: What to check follows the result. That a stored plan's limits were dropped is the very last thing said.
_TO_CHECK, _LAPSED = ("bypass", "bypass_unweighed", "by_side_channels", "review"), ("not_repeated", "not_as_planned")
_SAID_LAST = (*_TO_CHECK, *_LAPSED)


class _TerminalListener(Listener):
    """It passes over the routine assumptions unless asked, and holds back what is to be read after the result."""

    def __init__(self, voice: Voice, *, is_verbose: bool) -> None:
        super().__init__(voice)
        self.is_verbose, self.unsaid = is_verbose, 0
        #: Those that arise while files are written are in no result.
        self.warnings: list[Note] = []
        self._held: list[Note] = []

    def hear(self, note: Note) -> None:
        if note.level == "warning":
            self.warnings.append(note)
        if note.code in _SAID_LAST:
            self._held.append(note)
        elif note.code in routine_codes() and not self.is_verbose:
            self.unsaid += 1
        else:
            super().hear(note)

    def say_held(self, *codes: str) -> None:
        for told in [own for code in codes for own in self._held if own.code == code]:
            super().hear(told)


def run(arguments: list[str]) -> int:
    """Run one command line and give its exit status: 0 done, 2 bad input or usage, 1 anything else."""
    is_optipass = arguments[:1] == ["optipass"]
    terminal = _TerminalListener(Terminal(OPTIPASS_FLAGS if is_optipass else {}), is_verbose="--verbose" in arguments)
    dialog = DialogListener(os.environ[DIALOG], is_verbose=terminal.is_verbose) if DIALOG in os.environ else None
    with _logging_to_stderr(), listening(dialog or terminal):
        try:
            _dispatch(*parse(arguments), terminal)
            return 0
        except SystemExit as done:  # --help and --version
            return int(done.code or 0)
        except InputError as error:
            status, failure = 2, error
        except KeyboardInterrupt:
            status, failure = 1, refusal("interrupted")
        except MemoryError:
            status, failure = 1, refusal("out_of_memory")
        except BrokenPipeError:
            return 1
        except Exception as error:
            if os.environ.get("FISHNET_DEBUG"):
                traceback.print_exc()
            status, failure = 1, refusal("unexpected", kind=type(error).__name__, text=str(error))
        told = note_of(failure)
        tell(note("failed", cause=told))
        if is_optipass:  # its callers look for the word on standard output
            print(f"error: {told.text}")
        elif "--json" in arguments:
            about = {"code": failure.code, "text": told.text, "ids": failure.ids, "fixes": failure.fixes}
            print(json.dumps({"error": about}))
    return status


@contextlib.contextmanager
def _logging_to_stderr() -> Iterator[None]:
    handler, level = logging.StreamHandler(sys.stderr), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _dispatch(name: str, values: dict[str, Any], terminal: _TerminalListener) -> None:
    values.pop("verbose", None)
    as_json, scenario, overwrite = (
        values.pop("json", False),
        values.pop("save_scenario", None),
        values.get("overwrite", False),
    )
    if name == "optipass":
        if "weights" in values:
            values["weights"] = [amounts.signed(word) for word in " ".join(values["weights"]).replace(",", " ").split()]
        print(f"STATUS: {fishnet.run_optipass(values.pop('source'), values.pop('output'), **values)}")
        return
    if name == "app":
        from fishnet.app.launch import serve

        serve(values["place"], values["port"], opens_browser=not values.get("no_browser"))
        return
    result: Any = None
    if name == "qgis-plugin":
        from fishnet.qgis_plugin import write_plugin

        written = [write_plugin(values["output"], overwrite=overwrite)]
    elif name == "demo":
        from fishnet.commands.demo import run_demo

        result, written = run_demo(Path(values["output"]), overwrite)
    else:
        if name == "run" or scenario:
            from fishnet.commands.scenario import read_scenario, write_scenario
        if name == "run":
            name, values = read_scenario(values["scenario"])
        if "network" in values and is_large_table(values["network"]):
            from fishnet import memory

            memory.reuse()
        try:
            result, written = execute(name, values | {"overwrite": overwrite})
        except InputError as error:
            # The stored inputs of an update are not among its values, and so it cannot be rehearsed.
            if name == "update" or not suggested_by(note_of(error)):
                raise
            others = {"json": as_json} | ({"save_scenario": scenario} if scenario else {})
            raise everything_missing(name, values | others, error, as_command=DIALOG not in os.environ) from None
        if scenario:
            write_scenario(scenario, name, values, overwrite=overwrite)
            written.append(Path(scenario))
    if result is not None and as_json:
        printed = result.to_list() if hasattr(result, "to_list") else result.to_dict()
        print(json.dumps(_with_warnings(printed, terminal.warnings), allow_nan=False))
    elif result is not None:
        print(result.summary(brief=not terminal.is_verbose) if hasattr(result, "repairs") else result.summary())
    sys.stdout.flush()
    terminal.say_held(*_TO_CHECK)
    for path in written:
        tell(note("wrote", path=path))
    if name in ("build", "plan", "update"):
        _point_to_the_review(getattr(result, "network", result), written)
    if terminal.unsaid and not as_json:
        tell(note("more_with_verbose", count=terminal.unsaid))
    terminal.say_held(*_LAPSED)


def _with_warnings(printed: Any, warnings: list[Note]) -> Any:
    """Add the warnings that a result's own notes lack."""
    heard = [told.to_dict() for told in warnings]
    for part in printed if isinstance(printed, list) else [printed]:
        if isinstance(part.get("notes"), list):
            part["notes"] = part["notes"] + [told for told in heard if told not in part["notes"]]
    return printed


def _point_to_the_review(network: fishnet.Network, written: list[Path]) -> None:
    """Stored messages name no layer, since a run may write none."""
    if not (doubts := sum(result_of(network).record.totals.get("review_doubts", {}).values())):
        return
    file = next((path.name for path in written if path.suffix.lower() == ".gpkg"), "")
    tell(note("doubts_on_a_map", file=file, count=doubts))


def main() -> None:
    """The console script. It leaves at once, without waiting for a solver that is still winding down."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode every name
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(500_000)  # imports and shapes make objects by the million, and almost no cycles
    status = run(sys.argv[1:])
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
