"""The commands for people with a corpus."""

import argparse
import sys
from pathlib import Path

from trainer.cli.options import Commands, count


def register(commands: Commands) -> None:
    command = commands.add("train", _train, "train a speaker-independent base model", profile=False)
    command.add_argument("manifests", type=Path, nargs="+", metavar="MANIFEST", help="CSV: path,speaker,text")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="BASE")
    command.add_argument("--front-end", choices=("neural", "mfcc", "plp"), default="neural")
    command.add_argument("--states", type=count, default=800, metavar="N", help="tied states (default: 800)")
    command.add_argument(
        "--components", type=int, choices=(1, 2, 4, 8, 16), default=4, help="Gaussians per state (default: 4)"
    )
    command.add_argument("--work", type=Path, metavar="DIR", help="for unfinished steps (default: BASE.work)")
    command.add_argument("--jobs", type=count, default=-1, metavar="N", help="processes (default: one per core)")


def _train(options: argparse.Namespace) -> None:
    from trainer.training.pipeline import TrainingOptions, train

    chosen = TrainingOptions(options.front_end, options.states, options.components)
    summary = train(options.manifests, options.output, chosen, work=options.work, jobs=options.jobs)
    if summary.left_out:
        print(f"Left out {summary.left_out} recordings whose text cannot be pronounced.", file=sys.stderr)
    print(f"Wrote {options.output}: {summary.states} states from {summary.recordings} recordings.")
    if summary.command_words:
        print(f"Words with states of their own: {', '.join(summary.command_words)}.")
