"""What a comparison found, and how its table reads."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from elastica_cli.core.history import Row
from elastica_cli.report.text import decimals, duration

# The target lies this share of the way from the starting energy to the lowest that any run reached.
TARGET_SHARE = 0.9

# The names of the two pictures that are not runs.
INPUT, REFERENCE = "(input)", "(reference)"

HEADINGS = ("Run", "Iterations", "Time", "Energy", "PSNR", "SSIM", "To target")
# What follows the count of iterations, and the footnote that explains it.
_MARKS = {
    "max_iter": ("*", "Stopped at the iteration limit. --max-iter raises it."),
    "stalled": ("!", "Stalled: it stopped before it had converged."),
}
# These minimise their papers' own discretisations, and not the reported energy.
_OWN_STENCIL = ("halm", "dgt", "ralm", "lalm", "lalmn")


@dataclass(frozen=True)
class Entry:
    """One run. A failed one has an error, and nothing that was measured."""

    name: str
    method: str
    error: str | None = None
    history: Sequence[Row] = ()
    stop_reason: str | None = None
    seconds: float | None = None
    psnr: float | None = None
    ssim: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    stages: Sequence[str] = ()
    # Equal for the runs that minimise the same energy. None for a run that shares its energy with none.
    problem: Hashable = None
    # Its JSON record, as that of a single restoration would be.
    record: dict[str, Any] = field(default_factory=dict)
    target_energy: float | None = None

    def as_record(self) -> dict[str, Any]:
        race = {"target_energy": self.target_energy, "seconds_to_target": self.seconds_to_target}
        return {"name": self.name, **self.record, **race}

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
    entries: list[Entry]
    # The damaged picture's own PSNR and SSIM, when there is a reference.
    before: tuple[float, float] | None = None
    # The values that counted as black and white.
    range: tuple[float, float] = (0.0, 1.0)


def with_targets(entries: Sequence[Entry]) -> list[Entry]:
    """Give a target to each set of two or more runs that minimise the same energy."""
    groups: dict[Hashable, list[list[float]]] = defaultdict(list)
    for entry in entries:
        energies = [row.energy for row in entry.history if row.energy is not None]
        if entry.problem is not None and energies:
            groups[entry.problem].append(energies)
    targets = {}
    for problem, runs in groups.items():
        # Runs may start from different pictures. The best start sets the bar, so that none begins under it.
        start, lowest = min(run[0] for run in runs), min(run[-1] for run in runs)
        if len(runs) > 1 and lowest < start:
            targets[problem] = start - TARGET_SHARE * (start - lowest)
    return [replace(entry, target_energy=targets.get(entry.problem)) for entry in entries]


def table_rows(comparison: Comparison) -> list[tuple[Entry | None, list[str]]]:
    """The cells under `HEADINGS`: for the input, if it was measured, and then for each run."""
    rows: list[tuple[Entry | None, list[str]]] = [(entry, _cells(entry)) for entry in comparison.entries]
    if before := comparison.before:
        rows.insert(0, (None, [INPUT, "", "", "", decimals(before[0], 2), decimals(before[1], 4), ""]))
    return rows


def _cells(entry: Entry) -> list[str]:
    if entry.error is not None:
        return [entry.name, "failed", "", "", "", "", ""]
    last, reached = entry.history[-1], entry.seconds_to_target
    return [
        entry.name,
        f"{last.iteration}{_MARKS[entry.stop_reason][0] if entry.stop_reason in _MARKS else ''}",
        duration(entry.seconds),
        "–" if last.energy is None else f"{last.energy:.6g}",
        decimals(entry.psnr, 2),
        decimals(entry.ssim, 4),
        "never" if entry.target_energy is not None and reached is None else duration(reached),
    ]


def footnotes(comparison: Comparison) -> list[str]:
    """What a reader must know so as not to misread the table."""
    done = [entry for entry in comparison.entries if entry.error is None]
    problems = {entry.problem or entry.name for entry in done}
    reasons = {entry.stop_reason for entry in done}
    notes = [" ".join(mark) for reason, mark in _MARKS.items() if reason in reasons]
    if len(problems) == 1:
        settings = done[0].settings
        weights = (f"{key} = {settings[key]:.4g}" for key in ("a", "b", "p", "eps") if key in settings)
        notes.append(f"Energy: {', '.join([settings['model'], *weights])}.")
        if len(done) > 1 and done[0].target_energy is None:
            notes.append("No run ended below the starting energy, so there is no target.")
    elif done:
        notes.append("These runs do not all minimise the same energy. Compare energies only within a target.")
    methods = dict.fromkeys(entry.method for entry in done)
    if len(methods) > 1 and (own := [method for method in methods if method in _OWN_STENCIL]):
        notes.append(
            f"Expect a higher energy from {', '.join(own)}, often by 5 to 11%: their papers discretise it "
            "differently from DG's, which is reported. It is no defect, and the picture may be as good."
        )
    for target in dict.fromkeys(entry.target_energy for entry in done):
        if target is not None:
            names = ", ".join(entry.name for entry in done if entry.target_energy == target)
            notes.append(
                f"Target{f' for {names}' * (len(problems) > 1)}: an energy of {target:.6g}, "
                f"{TARGET_SHARE:.0%} of the way from the start to the lowest result."
            )
    if any(entry.stages and entry.stages[-1] != entry.method for entry in done):
        notes.append("Where stages follow the solver, iterations, energy and charts are the solver's alone.")
    if comparison.before:
        notes.append("PSNR is in dB, for the range {:g} to {:g}.".format(*comparison.range))
    elif done:
        notes.append("For PSNR and SSIM, give the clean picture as --reference, or use --degrade.")
    return notes


def hint(comparison: Comparison) -> str | None:
    """A last word for a reader who wants the best picture, which no named method gives."""
    methods = dict.fromkeys(entry.method for entry in comparison.entries)
    if "auto" in methods or len(methods) < 2:
        return None
    return f"To see what the default, auto, would give, add it: --methods {','.join(['auto', *methods])}"
