"""The course of denoise, inpaint and deblur: check everything, run the jobs, and report."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import fields, replace
from typing import Any

from elastica_cli.cli import console, interrupts, options
from elastica_cli.cli.tally import Tally
from elastica_cli.errors import ElasticaError, SettingError
from elastica_cli.jobs import instructions as setups
from elastica_cli.jobs.failure import Failure
from elastica_cli.jobs.filejob import STREAM
from elastica_cli.jobs.paths.naming import check_format_agrees
from elastica_cli.jobs.paths.streams import check_standard_output, standard_input
from elastica_cli.jobs.plan import Places, Plan
from elastica_cli.jobs.runners.batch import Machines, run_batch
from elastica_cli.settings import config
from elastica_cli.settings.settings import Task


def run(task: Task, flags: Mapping[str, Any]) -> int:
    setup = setups.combine(task, config.load(flags["config"]), options.given(flags))
    setups.check(setup)
    machines = Machines(flags["threads"], flags["jobs"], flags["scheduler"])
    if machines.scheduler is not None and machines.jobs:
        raise SettingError(
            "--jobs starts workers here, and --scheduler uses a cluster's. Give one of the two."
        )
    plan = Plan(setup, Places(**{field.name: flags[field.name] for field in fields(Places)}))
    if plan.outputs.file == STREAM:
        check_standard_output(flags["as_json"])
    check_format_agrees(plan.outputs.file, plan.outputs.format, flags["format"])
    _say_notes(plan, machines)

    tally = Tally(plan, flags["as_json"])
    try:
        plan.check_shared()
        if (first := plan.jobs[0]).input == STREAM and first.settled is None:
            plan.jobs[0] = replace(first, data=standard_input())
        with (
            console.announcing_compilation(),
            console.progress(len(plan.jobs)) as progress,
            closing(run_batch(plan.jobs, machines, progress, console.note)) as outcomes,
        ):
            for job, outcome in outcomes:
                interrupts.check()
                tally.add(job, outcome)
    except SettingError:
        raise
    except ElasticaError as error:
        tally.abandon(Failure.of(error))
        raise
    return tally.finish()


def _say_notes(plan: Plan, machines: Machines) -> None:
    console.remarks(plan.setup.notes)
    if plan.setup.config.runs:
        console.note("The config's [[runs]] are for 'elastica compare', so they are ignored.")
    if plan.unvisited_folders:
        console.note("Subfolders are left out. Add -r to go into them.")
    for kind, path in plan.unread.items():
        console.note(f"{path} and any like it are passed over: {kind.message}")
    if machines.jobs and machines.jobs > machines.all_threads:
        console.note(
            f"Workers share the threads, so there are at most {machines.all_threads}. See --threads."
        )
