"""Run the benchmarks on the present code, and write docs/results.md and the README's headline figures.

    make scorers
    .venv/bin/python -m tools.manual.results CORPORA WORK_FOLDER [SCRIPT ...]

It takes hours, and wants an idle Linux machine. Each finished task is kept under a digest of Saygo's code,
so the same command resumes, and a change to the code starts afresh. After a change to a script, delete its JSON files.
"""

import argparse
from pathlib import Path

from tools.manual.results.measurements import NAMES, ROOT, SCRIPTS, TIMED_SCRIPTS, Measurements, code_digest, name_of
from tools.manual.results.pages import results_page, with_headlines


def main() -> None:
    scripts = list(map(name_of, SCRIPTS | TIMED_SCRIPTS))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("work", type=Path, metavar="WORK_FOLDER")
    parser.add_argument("scripts", nargs="*", metavar="SCRIPT", default=scripts, help=f"only: {', '.join(scripts)}")
    parser.add_argument("--write-only", action="store_true", help="run nothing, and write what has been measured")
    options, digest = parser.parse_args(), code_digest()
    if unknown := set(options.scripts) - set(scripts):
        parser.error(f"There is no script {unknown.pop()!r}. The scripts are: {', '.join(scripts)}.")
    measurements = Measurements(options.corpora, options.work / digest)
    if not options.write_only:
        measurements.complete(options.scripts)
    if code_digest() != digest:
        raise SystemExit(f"Saygo's code changed during the run. Delete {options.work / digest}, and run this again.")
    if not (figures := measurements.stored()):
        raise SystemExit("Nothing has been measured on this code, so the pages are as they were.")
    readme = ROOT / "README.md"
    (ROOT / "docs" / "results.md").write_text(results_page(figures, digest), "utf-8")
    readme.write_text(with_headlines(readme.read_text("utf-8"), figures), "utf-8")
    if missing := [name for name in NAMES if name not in figures]:
        raise SystemExit(f"The pages are written, and say that these are not measured: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
