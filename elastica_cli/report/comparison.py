"""What a comparison found, and how its table reads."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from elastica_cli.history import Row
from elastica_cli.report.table import table_csv
from elastica_cli.report.text import decimals, duration

# The target lies this share of the way from the starting energy to the lowest that any run reached.
TARGET_SHARE = 0.9

# The names of the two pictures that are not runs.
INPUT, REFERENCE = "(input)", "(reference)"

HEADINGS = ("Run", "Iterations", "Time", "Energy", "PSNR", "SSIM", "To target")
SUMMARY_COLUMNS = (
    *("name", "method", "status", "iterations", "stop_reason", "seconds", "energy", "psnr", "ssim"),
    *("target_energy", "seconds_to_target", "model", "a", "b", "eps", "output", "error"),
)


@dataclass(frozen=True)
class Outcome:
    """One run. A failed one has an error, and nothing that was measured."""

    name: str
    method: str
    error: str | None = None
    output: Path | None = None
    history: Sequence[Row] = ()
    stop_reason: str | None = None
    seconds: float | None = None
    psnr: float | None = None
    ssim: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    stages: Sequence[str] = ()
    # Equal for the runs that minimise the same energy. None for a run that shares its energy with none.
    problem: Hashable = None
    target_energy: float | None = None

    @property
    def seconds_to_target(self) -> float | None:
        """When the energy fell to the target for good. A run that ends above it has not reached it."""
        reached = None
        for row in reversed(self.history):
            if self.target_energy is None or row.energy is None or row.energy > self.target_energy:
                break
            reached = row.seconds
        return reached


@dataclass(frozen=True)
class Comparison:
    input: str
    task: str
    outcomes: list[Outcome]
    # The damaged picture's own PSNR and SSIM, when there is a reference.
    before: tuple[float, float] | None = None
    # The values that counted as black and white.
    range: tuple[float, float] = (0.0, 1.0)


def with_targets(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Give a target to each set of two or more runs that minimise the same energy."""
    groups: dict[Hashable, list[list[float]]] = defaultdict(list)
    for outcome in outcomes:
        energies = [row.energy for row in outcome.history if row.energy is not None]
        if outcome.problem is not None and energies:
            groups[outcome.problem].append(energies)
    targets = {}
    for problem, runs in groups.items():
        # Runs may start from different pictures. The best start sets the bar, so that none begins under it.
        start, lowest = min(run[0] for run in runs), min(run[-1] for run in runs)
        if len(runs) > 1 and lowest < start:
            targets[problem] = start - TARGET_SHARE * (start - lowest)
    return [replace(outcome, target_energy=targets.get(outcome.problem)) for outcome in outcomes]


def table_rows(comparison: Comparison) -> list[tuple[Outcome | None, list[str]]]:
    """The cells under `HEADINGS`: for the input, if it was measured, and then for each run."""
    rows: list[tuple[Outcome | None, list[str]]] = []
    if comparison.before:
        psnr, ssim = comparison.before
        rows.append((None, [INPUT, "", "", "", decimals(psnr, 2), decimals(ssim, 4), ""]))
    return rows + [(outcome, _cells(outcome)) for outcome in comparison.outcomes]


def _cells(outcome: Outcome) -> list[str]:
    if outcome.error is not None:
        return [outcome.name, "failed", "", "", "", "", ""]
    last, reached = outcome.history[-1], outcome.seconds_to_target
    return [
        outcome.name,
        f"{last.iteration}{'*' * (outcome.stop_reason == 'max_iter')}",
        duration(outcome.seconds),
        "–" if last.energy is None else f"{last.energy:.6g}",
        decimals(outcome.psnr, 2),
        decimals(outcome.ssim, 4),
        "never" if outcome.target_energy is not None and reached is None else duration(reached),
    ]


def footnotes(comparison: Comparison) -> list[str]:
    """What a reader must know so as not to misread the table."""
    done = [outcome for outcome in comparison.outcomes if outcome.error is None]
    problems = {outcome.problem or outcome.name for outcome in done}
    notes = []
    if any(outcome.stop_reason == "max_iter" for outcome in done):
        notes.append("* Stopped at the iteration limit. --max-iter raises it.")
    if len(problems) == 1:
        notes.append(f"Energy: {_weights(done[0])}.")
    elif done:
        notes.append("These runs do not all minimise the same energy. Compare energies only within a target.")
    for target in dict.fromkeys(outcome.target_energy for outcome in done):
        if target is not None:
            names = ", ".join(outcome.name for outcome in done if outcome.target_energy == target)
            notes.append(
                f"Target{f' for {names}' * (len(problems) > 1)}: an energy of {target:.6g}, "
                f"{TARGET_SHARE:.0%} of the way from the start to the lowest result."
            )
    if any(outcome.stages and outcome.stages[-1] != outcome.method for outcome in done):
        notes.append("Where stages follow the solver, iterations, energy and charts are the solver's alone.")
    if comparison.before:
        notes.append("PSNR is in dB, for the range {:g} to {:g}.".format(*comparison.range))
    elif done:
        notes.append("For PSNR and SSIM, give the clean picture as --reference, or use --degrade.")
    return notes


def _weights(outcome: Outcome) -> str:
    settings = outcome.settings
    weights = (f"{key} = {settings[key]:.4g}" for key in ("a", "b", "p", "eps") if key in settings)
    return ", ".join([settings["model"], *weights])


def records(comparison: Comparison) -> list[dict[str, Any]]:
    """One record a run, with the same keys whether it failed or not."""
    return [
        {
            "name": outcome.name,
            "input": comparison.input,
            "output": outcome.output and str(outcome.output),
            "status": "ok" if outcome.error is None else "failed",
            "task": comparison.task,
            "method": outcome.method,
            "parameters": outcome.settings,
            "stages": list(outcome.stages),
            "iterations": outcome.history[-1].iteration if outcome.history else None,
            "stop_reason": outcome.stop_reason,
            "energy": outcome.history[-1].energy if outcome.history else None,
            "seconds": outcome.seconds,
            "psnr": outcome.psnr,
            "ssim": outcome.ssim,
            "range": list(comparison.range),
            "target_energy": outcome.target_energy,
            "seconds_to_target": outcome.seconds_to_target,
            "error": outcome.error,
        }
        for outcome in comparison.outcomes
    ]


def summary_csv(comparison: Comparison) -> bytes:
    return table_csv(SUMMARY_COLUMNS, (record["parameters"] | record for record in records(comparison)))
