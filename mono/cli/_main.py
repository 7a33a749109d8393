"""The command line: its entry point, and the commands for the replications."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from mono._version import __version__
from mono.cli._methods import add_commands
from mono.core._errors import InputError
from mono.datasets import DataUnavailableError
from mono.replication import ResultFileError, load, study_names
from mono.replication._files import default_folder
from mono.replication._registry import all_studies, find_study
from mono.replication._report import FORMATS, render, scorecard
from mono.replication._runner import Run, Terminated, exit_on_sigterm
from mono.replication._study import SEED
from mono.replication._workers import WAIT_SECONDS, open_pool


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that it cannot show
    options = _parser().parse_args(arguments)
    try:
        options.command(options)
    except (InputError, ResultFileError, OSError, ImportError) as error:
        _report(f"error: {error}", error)
        return 1
    except (KeyboardInterrupt, Terminated) as stop:
        resume = "; run the same command to resume" * (options.command is _reproduce)
        _report(f"interrupted{resume}.", stop)
        return 143 if isinstance(stop, Terminated) else 130
    return 0


def _report(message: str, cause: BaseException) -> None:
    for line in (message, *getattr(cause, "__notes__", ())):
        print(f"mono: {line}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mono: error: {message}; see `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="python -m mono", description="Monotonicity in econometrics.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    add_commands(commands)
    run = commands.add_parser("reproduce", help="run studies and print the comparison")
    show = commands.add_parser("show", help="print stored results without running them")
    count = commands.add_parser("scorecard", help="count the stored cells that agree")
    for command, action in ((run, _reproduce), (show, _show), (count, _scorecard)):
        command.set_defaults(command=action)
        command.add_argument(
            "--out",
            type=Path,
            default=default_folder(),
            metavar="FOLDER",
            help="the folder of result files (default: %(default)s)",
        )
    for command in (run, show):
        command.add_argument("studies", nargs="*", metavar="STUDY", help="default: all")
        command.add_argument("--format", choices=FORMATS, default="text")
    run.add_argument("--list", action="store_true", help="name the studies and stop")
    run.add_argument(
        "--replications",
        type=int,
        metavar="N",
        help="for each experiment; the result goes to a file of its own",
    )
    run.add_argument(
        "--seed",
        type=int,
        default=SEED,
        help="another seed's result goes to a file of its own (default: %(default)s)",
    )
    run.add_argument("--workers", type=int, metavar="N", help="default: every core")
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead"
    )
    run.add_argument(
        "--wait",
        type=float,
        default=WAIT_SECONDS,
        metavar="SECONDS",
        help="how long the cluster may be without a worker (default: %(default)g)",
    )
    return parser


def _reproduce(options: argparse.Namespace) -> None:
    if options.list:
        width = max(map(len, study_names()))
        for study in all_studies().values():
            print(f"{study.name:{width}}  {study.title}")
        return
    runs = [
        Run(find_study(name), options.replications, options.seed, options.out)
        for name in dict.fromkeys(options.studies or study_names())
    ]
    workers = options.workers
    if workers is None and options.scheduler is None:
        workers = -1
    results = {}
    with exit_on_sigterm(), open_pool(workers, options.scheduler, options.wait) as pool:
        for run in runs:
            try:
                results[run] = run.complete(pool, progress=None)
            except DataUnavailableError as error:
                if options.studies:
                    raise
                print(f"mono: skipped {run.study.name}: {error}", file=sys.stderr)
            else:
                print(f"mono: wrote {results[run].path}", file=sys.stderr)
    # Kept until now, so that resuming does not repeat the studies that had finished.
    for run in results:
        run.discard_checkpoint()
    print(render([*results.values()], options.format))


def _show(options: argparse.Namespace) -> None:
    names = options.studies or _stored(options.out)
    print(render([load(name, options.out) for name in names], options.format))


def _scorecard(options: argparse.Namespace) -> None:
    names = [name for name in _stored(options.out) if find_study(name).scored]
    print(scorecard([load(name, options.out) for name in names]))


def _stored(folder: Path) -> list[str]:
    names = [name for name in study_names() if (folder / f"{name}.json").exists()]
    if not names:
        raise ResultFileError(
            f"{folder} holds no full-size result; `python -m mono reproduce` writes them."
        )
    return names
