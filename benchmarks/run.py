"""Runs the benchmarks beside their peers, and prints a Markdown table. Keep the machine quiet."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Row

TOPICS = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
_HEADS = ("Job", "Size", "Seconds", "Peak GB", "Growth", "Peer", "Peer's seconds", "Peer ÷ gravgis")


def line(row: Row, first: Row) -> str:
    """`first` is the same job at the first scale."""
    seconds, peak = row.ours
    cells = (
        row.job,
        row.size,
        f"{seconds:,.2f}",
        "" if peak is None else f"{peak:.2f}",
        "" if row is first else f"{seconds / first.ours.seconds:.1f}×",
        row.peer,
        "" if row.peer_seconds is None else f"{row.peer_seconds:,.2f}",
        "" if row.peer_seconds is None else f"{row.peer_seconds / seconds:,.2f}",
        row.remark,
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", default=TOPICS, help=", ".join(TOPICS))
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 10], help="default: 1 10")
    chosen = parser.parse_args()
    print(f"| {' | '.join(_HEADS)} | Remark |\n{'|---' * (len(_HEADS) + 1)}|")
    for topic in chosen.topics:
        firsts: dict[str, Row] = {}
        for scale in chosen.scales:
            with tempfile.TemporaryDirectory() as folder:
                for row in import_module(f"benchmarks.bench_{topic}").run(Path(folder), scale):
                    first = firsts.setdefault(row.job, row)
                    print(line(row, row if scale == chosen.scales[0] else first), flush=True)


if __name__ == "__main__":
    main()
