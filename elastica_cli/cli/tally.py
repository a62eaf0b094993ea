"""Report each file as it ends, and the run as a whole."""

import time
from collections import Counter
from contextlib import suppress
from typing import Any

from elastica_cli.cli import console, wording
from elastica_cli.errors import OutputError
from elastica_cli.jobs import records, saved_config
from elastica_cli.jobs.failure import FAILED, Failure
from elastica_cli.jobs.filejob import FileJob, Outcome
from elastica_cli.jobs.paths.overwrite import write_file
from elastica_cli.jobs.plan import Plan
from elastica_cli.report.spreadsheet import table_csv
from elastica_cli.restore.stacks.account import shared


class Tally:
    def __init__(self, plan: Plan, as_json: bool) -> None:
        self.plan, self.as_json = plan, as_json
        self._began = time.perf_counter()
        self._counts = Counter[str]()
        self._exit_statuses: set[int] = set()
        self._rows: list[tuple[Any, ...]] = []
        self._resolved: dict[str, Any] | None = None

    def add(self, job: FileJob, outcome: Outcome) -> None:
        if outcome.data is not None:
            console.write(outcome.data)
        self._say(job, outcome)
        self._count(job, outcome)

    def abandon(self, failure: Failure) -> None:
        """One fault has stopped the run. The files that are left still get their records."""
        began = any(job.settled is None for job in self.plan.jobs[: self._counts.total()])
        with suppress(OutputError):
            for job in self.plan.jobs[self._counts.total() :]:
                self._count(job, job.settled or Outcome.failed(job.name, failure))
            if began:
                self._write_summary()

    def finish(self) -> int:
        """Write what belongs to the whole run, and return the exit status."""
        plan, counts = self.plan, self._counts
        if plan.many:
            console.say(wording.totals(counts, plan.passed_over, time.perf_counter() - self._began))
        self._write_summary()
        if plan.places.save_config and self._resolved is not None:
            write_file(
                plan.places.save_config,
                saved_config.as_config(plan.setup, self._resolved, plan.places.save_config),
            )
        if not counts["failed"]:
            return 0
        # A setting is to blame only if it suits none of the files.
        return FAILED if counts["ok"] else min(self._exit_statuses)

    def _say(self, job: FileJob, outcome: Outcome) -> None:
        about = f"{job.name}: " if self.plan.many else ""
        if outcome.failure:
            console.error(outcome.failure.message, outcome.failure.traceback)
        elif outcome.status == "skipped":
            # Resuming a large batch should not bury the news under what was done before.
            if job.output is None or not self.plan.many:
                console.say(f"{job.name}: skipped. {' '.join(outcome.notes)}")
        else:
            for line in [wording.one_line(job, outcome)] if self.plan.many else wording.summary(job, outcome):
                console.say(line)
            warnings = (f"{wording.destination(job)}: {warning}" for warning in outcome.warnings)
            console.remarks((about + note for note in outcome.notes), warnings)

    def _count(self, job: FileJob, outcome: Outcome) -> None:
        self._counts[outcome.status] += 1
        if outcome.failure:
            self._exit_statuses.add(outcome.failure.exit_status)
        elif job.output is not None:
            # What a result from an earlier run resolved is unknown, so then everything stays automatic.
            own = outcome.whole.settings if outcome.whole else {}
            self._resolved = own if self._resolved is None else shared([self._resolved, own])
        record = records.record(job, outcome)
        if self.plan.places.summary:
            self._rows.append(records.summary_row(record))
        if self.as_json:
            console.record(record)

    def _write_summary(self) -> None:
        if self.plan.places.summary:
            write_file(self.plan.places.summary, table_csv(records.SUMMARY_COLUMNS, self._rows))
