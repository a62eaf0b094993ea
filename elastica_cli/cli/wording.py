"""The sentences that say how a picture, or a batch, was restored."""

from collections.abc import Mapping

from elastica_cli.jobs.filejob import STREAM, FileJob, Outcome, Page
from elastica_cli.report.text import decimals, duration

_STOPS = {
    "converged": "converged",
    "max_iter": "stopped at the limit",
    "stalled": "stalled",
    "planned": "as planned",
    "unchanged": "nothing to solve",
}


def destination(job: FileJob) -> str:
    return "standard output" if job.output == STREAM else str(job.output)


def summary(job: FileJob, outcome: Outcome) -> list[str]:
    whole = outcome.whole
    assert whole is not None
    pages = f", {len(outcome.pages)} pages" if len(outcome.pages) > 1 else ""
    steps = f"{whole.iterations} iteration{'s' * (whole.iterations != 1)}"
    low, high = whole.settings["range"]
    found, weights = _found(outcome), _values(outcome, "a", "b")
    energy = f", energy {whole.energy:.6g}" if weights or not whole.iterations else ""
    rows = {
        "stages": ", ".join(outcome.stages),
        "effort": whole.settings.get("effort", "") if job.settings.method == "auto" else "",
        **found,
        "noise": "; ".join(filter(None, [found.get("noise"), _noise(job, outcome)])),
        "model": ", ".join([job.settings.model, *weights]) if whole.iterations and weights else "",
        "solver": f"{steps}, {_STOPS[whole.stop_reason]}{energy}",
        "time": duration(whole.seconds),
        "quality": "" if whole.psnr is None else f"{_quality(whole)}, on the range {low:g} to {high:g}",
    }
    lines = [f"  {label:<8} {text}" for label, text in rows.items() if text]
    return [f"{job.name} -> {destination(job)}{pages}", *lines]


def one_line(job: FileJob, outcome: Outcome) -> str:
    whole = outcome.whole
    assert whole is not None
    facts = [*_found(outcome).values(), *_values(outcome, "sigma"), duration(whole.seconds)]
    if whole.psnr is not None:
        facts.append(_quality(whole))
    return f"{job.name} -> {destination(job)}  ({', '.join(facts)})"


def totals(counts: Mapping[str, int], passed_over: int, seconds: float) -> str:
    text = f"{counts['ok']} restored, {counts['failed']} failed, {counts['skipped']} skipped"
    text += f" in {duration(seconds)}."
    if passed_over:
        text += f" Passed over {passed_over} other file{'s' * (passed_over > 1)}."
    return text


def _found(outcome: Outcome) -> dict[str, str]:
    """What was found on each topic, in words. The first page that has a topic speaks for it."""
    words: dict[str, dict[str, None]] = {}
    for page in outcome.pages:
        for topic, finding in page.found.items():
            words.setdefault(topic, {})[finding["description"]] = None
    return {topic: next(iter(own)) + " (the pages differ)" * (len(own) > 1) for topic, own in words.items()}


def _noise(job: FileJob, outcome: Outcome) -> str:
    how = "estimated" if job.settings.sigma is None else "given"
    return "".join(f"{sigma}, {how}" for sigma in _values(outcome, "sigma"))


def _values(outcome: Outcome, *keys: str) -> list[str]:
    """Such as "a 0.03", or "a 0.02 to 0.04" where the pages differ."""
    texts = []
    for key in keys:
        if found := [page.settings[key] for page in outcome.pages if key in page.settings]:
            ends = dict.fromkeys(f"{end:.3g}" for end in (min(found), max(found)))
            texts.append(f"{key} {' to '.join(ends)}")
    return texts


def _quality(page: Page) -> str:
    return f"PSNR {decimals(page.psnr, 2)} dB, SSIM {decimals(page.ssim, 4)}"
