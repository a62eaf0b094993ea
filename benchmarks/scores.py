"""Score elastica and the peers that are installed, and print the table of docs/scores.md.

python benchmarks/scores.py                     on the sample pictures
python benchmarks/scores.py FOLDER              on the public sets, laid out as docs/scores.md says
python benchmarks/scores.py --cases shake soft --peers peers.json
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scoring import tools
from scoring.cases import CASES, Case, Pictures, Trial
from timing import print_table

from elastica_cli.settings.settings import EFFORTS


def score(case: Case, trials: list[Trial], tool: tools.Tool) -> float:
    results = (np.rint(255 * tool(trial).clip(0, 1)) / 255 for trial in trials)
    figures = [
        case.measure(result, trial.clean, trial.holes) for result, trial in zip(results, trials, strict=True)
    ]
    return float(np.minimum(figures, case.ceiling).mean())


def rows(
    names: list[str], pictures: Pictures, runs: list[tuple[str, str]], store: Path | None
) -> Iterator[list[str]]:
    known = json.loads(store.read_text()) if store and store.exists() else {}
    for name in names:
        case = CASES[name]
        if not (trials := list(case.trials(pictures))):
            continue
        peers = known.setdefault(f"{pictures.folder and pictures.folder.name}: {name}", {})
        for peer, settings in tools.peers(case, trials):
            if peer not in peers:
                peers[peer] = max(score(case, trials, tool) for tool in settings)
                if store:
                    store.write_text(json.dumps(known, indent=1))
        ours = [score(case, trials, tools.elastica(case, *run)) for run in runs]
        figures = [score(case, trials, lambda trial: trial.damaged), *ours]
        yield [case.title, *(f"{figure:.2f}" for figure in figures), best(peers, True), best(peers, False)]


def best(peers: dict[str, float], of_scikit_image: bool) -> str:
    own = {
        name: figure for name, figure in peers.items() if name.startswith("scikit-image") == of_scikit_image
    }
    name = max(own, key=own.__getitem__, default=None)
    return "" if name is None else f"{own[name]:.2f} {name.removeprefix('scikit-image ')}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")
    parser.add_argument("--efforts", nargs="*", choices=EFFORTS, default=list(EFFORTS))
    parser.add_argument("--methods", nargs="+", default=[], help="score these named methods in place of auto")
    parser.add_argument(
        "--peers", type=Path, help="keep the peers' scores in this file, and do not run them again"
    )
    args = parser.parse_args()
    if args.folder and not any(
        (args.folder / name).is_dir() for name in ("grey", "colour", "camera", "scenes")
    ):
        parser.error(f"{args.folder} has no folder grey, colour, camera or scenes. See docs/scores.md.")
    runs = [("--method", name) for name in args.methods] or [("--effort", name) for name in args.efforts]
    header = [
        "Case",
        "Input",
        *(f"`{name}`" for _, name in runs),
        "Best of scikit-image",
        "Best other",
    ]
    print_table(header, rows(args.cases, Pictures(args.folder), runs, args.peers))


if __name__ == "__main__":
    main()
