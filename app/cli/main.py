"""The `peakless` command. Whatever is slow to import is imported by the command that needs it."""

import argparse
import os
import sys

from peakless.app.cli import plan as plan_command
from peakless.app.cli import replay as replay_command
from peakless.app.settings import OPTIONS, BadSetting, add_flags, read_settings

VARIABLES = "Each flag is also a variable: --redis-url is PEAKLESS_REDIS_URL, and so on."


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"peakless {version('peakless')}")
        parser.exit()


def main(arguments: list[str] | None = None) -> int:
    """Runs a command and returns its exit code."""
    parser = argparse.ArgumentParser(
        prog="peakless",
        description="Plans when electrical loads should run, and proves how good the plan is.",
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    serve = commands.add_parser(
        "serve",
        help="run the API, the page and workers",
        description="Runs the API, the page and workers. Without --redis-url it also runs a Redis server.",
        epilog=f"{VARIABLES} PEAKLESS_API_KEYS, separated by commas, turns on keys.",
    )
    add_flags(serve, list(OPTIONS))
    serve.set_defaults(run=_serve)

    worker = commands.add_parser(
        "worker",
        help="run workers alone",
        description="Runs workers for the service that uses the same Redis.",
        epilog=VARIABLES,
    )
    add_flags(worker, ["redis_url", "workers", "threads"])
    worker.set_defaults(run=_work)

    plan_command.add_parser(commands)
    replay_command.add_parser(commands)

    repair = commands.add_parser(
        "repair",
        help="make a damaged data directory start again",
        description="Keeps a copy of the built-in Redis's log, and ends the log before its first damage. "
        "The changes after that are lost. The service must be stopped.",
    )
    add_flags(repair, ["data_dir"])
    repair.set_defaults(run=_repair)

    parsed = parser.parse_args(arguments)
    # BLAS would start a thread a core, here and in each child, and no array of ours gains from them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        return int(parsed.run(parsed))
    except BadSetting as error:
        print(f"peakless: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _serve(arguments: argparse.Namespace) -> int:
    settings = read_settings(arguments)
    from peakless.app.cli.commands import serve

    return serve(settings)


def _repair(arguments: argparse.Namespace) -> int:
    settings = read_settings(arguments)
    from peakless.app.cli.storage import repair

    return repair(settings)


def _work(arguments: argparse.Namespace) -> int:
    settings = read_settings(arguments)
    from peakless.app.cli.commands import work

    return work(settings)
