"""The `bayescount` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from bayescount import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bayescount: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bayescount", description="Bayesian models for time series of counts and categories.")
    parser.add_argument("--version", action="version", version=f"bayescount {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("models", help="list the models and their arguments")
    analyse = commands.add_parser("analyse", aliases=["analyze"], help="fit, compare and forecast the series in a file")
    analyse.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file, or the name of a bundled series")
    add = analyse.add_argument
    add("--column", metavar="NAME", help="the series' column, by name or number")
    add("--time", metavar="NAME", help="the time column; 'year,month' for two; 'none' for the rows' order")
    add(
        "--covariates",
        metavar="NAME",
        nargs="+",
        action="extend",
        default=[],
        help="covariate columns; last rows with covariates but no value are forecast",
    )
    add(
        "--model",
        metavar="TEXT",
        nargs="+",
        action="extend",
        default=[],
        help="such as 'inar(p=2, dist=negbin)'; by default a shortlist that suits the data",
    )
    add("--season", metavar="PERIOD", type=float, help="a cycle of so many steps, such as 12, as covariates")
    add("--method", choices=["loo", "waic", "lfo"], default="loo", help="how to compare (default: loo)")
    add("--horizon", metavar="H", type=int, help="steps to forecast (default: 12, or the rows with future covariates)")
    add("--seed", metavar="S", type=int, help="makes the run repeatable")
    add("--draws", metavar="N", type=int, default=1000, help="draws for each of 4 chains (default: 1000)")
    add("--out", metavar="DIR", type=Path, help="write report.html, forecast.csv, comparison.csv and fits/ here")
    add = analyse.add_argument_group("for a long file of many series").add_argument
    add("--by", metavar="NAME", help="the column that names the series; --out then writes tables, and a rerun resumes")
    where = analyse.add_argument_group("where --by fits them").add_mutually_exclusive_group().add_argument
    where("--cores", metavar="N", type=int, help="on this many of this machine's cores (default: all)")
    where("--scheduler", metavar="ADDRESS", help="on the Dask cluster with this scheduler")
    add = analyse.add_argument_group("for a file that is ambiguous; a message says when").add_argument
    add("--categorical", action="store_true", default=None, help="the values are labels, even if they are numbers")
    add("--sheet", metavar="NAME")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--delimiter", metavar="CHAR", help="a character, 'tab' or 'none'")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the table starts with column names")
    add("--decimal", metavar="MARK", choices=[".", ","], help="'.' or ','")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is 1 February")
    add("--na", metavar="TEXT", nargs="+", action="extend", help="the spellings of a missing value")
    return parser


def as_flags(message: str) -> str:
    """Turn the reader's advice on keyword arguments into advice on flags."""
    options = "column|time|categorical|sheet|encoding|delimiter|header|decimal|dayfirst|na"
    message = re.sub(rf"\b({options})=False", r"--no-\1", message)
    message = re.sub(rf"\b({options})=(?=')", r"--\1 ", message)
    return re.sub(rf"\b({options})=(True)?", r"--\1", message)


def say(kind: str, message: Any) -> None:
    """Write one line to standard error."""
    print(f"bayescount: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 1 if anything failed, or 2 for wrong usage."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    for flag in ("scheduler", "cores"):
        if getattr(arguments, flag, None) is not None and arguments.by is None:
            parser.error(f"--{flag} needs --by")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a label that the console cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)  # type: ignore[assignment]
            if arguments.command == "models":
                from bayescount.cli.model_text import catalogue

                print(catalogue())
                return 0
            from bayescount.cli import analyse, many

            return (analyse if arguments.by is None else many).run(arguments)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, MemoryError) as error:
        say("error", str(error) or "out of memory")
    except KeyboardInterrupt:
        say("error", "interrupted")
        return 130
    return 1
