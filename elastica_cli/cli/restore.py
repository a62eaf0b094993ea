"""The commands denoise, inpaint and deblur: plan and check everything, then run the jobs and report on them.

`batch.restoring` reads each file, calls the public function, and writes the result.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from elastica_cli.batch import instructions, plan, series
from elastica_cli.batch.compile_ahead import compiling_ahead
from elastica_cli.batch.failure import Failure
from elastica_cli.batch.job import STREAM, Job
from elastica_cli.batch.paths.naming import Destinations, check_format_agrees
from elastica_cli.batch.paths.overwrite import Target, check_file, check_targets
from elastica_cli.batch.paths.streams import check_standard_output, standard_input
from elastica_cli.batch.runners.batch import run_batch
from elastica_cli.batch.side_files import SIDE_FILES
from elastica_cli.cli import console, interrupts, options
from elastica_cli.cli.tally import Tally
from elastica_cli.core.schema import flag_of
from elastica_cli.errors import ElasticaError, SettingError
from elastica_cli.settings import config as configs
from elastica_cli.settings.config import Config
from elastica_cli.settings.settings import Settings, Task

Flags = Mapping[str, Any]

# The options that name a file about the whole run, and what messages call that file.
_RUN_FILES = {"summary": "the summary", "report": "the report", "save_config": "the saved config"}


def run(task: Task, flags: Flags) -> int:
    """Carry out a command, and return its exit status."""
    config = configs.load(flags["config"])
    request, notes = _request(task, config, flags)
    _check_usage(request, flags)

    found = plan.find_inputs(request, flags["inputs"], flags["recursive"])
    if flags["report"]:
        from elastica_cli.batch.previews import side_for

        request = replace(request, preview_side=side_for(len(found.wanted)))
    destinations = Destinations(request, found)
    jobs = plan.plan_jobs(request, found, destinations, flags["skip_existing"])
    _check_outputs(request, jobs, destinations, config, flags)
    console.remarks([*notes, *plan.notes_on_search(found)])

    tally = Tally(request, jobs, found, flags)
    try:
        plan.check_shared(request, destinations)
        for target in _run_files(flags):
            check_file(target.path, destinations.folders)
        _run_jobs(jobs, request.settings, tally, flags)
    except ElasticaError as error:
        if not isinstance(error, SettingError):
            tally.abandon(Failure.of(error))
        raise
    except KeyboardInterrupt:
        tally.interrupt()
        raise
    return tally.finish()


def _request(task: Task, config: Config, flags: Flags) -> tuple[Job, list[str]]:
    """Return the job that every input's job is copied from, and notes on the config."""
    request, notes = instructions.combine(task, config, options.given(flags))
    instructions.check(request, config)
    if config.runs:
        notes.append("The config's [[runs]] are for 'elastica compare', so they are ignored.")
    notes += [f"{key} is for compare only, so it is ignored." for key in config.comparison]

    # A config cannot hold these.
    logs = {key: flags[key] for key in ("log", "plot") if flags[key] is not None}
    request = replace(
        request,
        output=flags["output"],
        reference=flags["reference"],
        side_files={**logs, **request.side_files},
        max_pixels=flags["max_pixels"],
    )
    return request, notes


def _check_usage(request: Job, flags: Flags) -> None:
    if flags["scheduler"] is not None and flags["jobs"]:
        raise SettingError(
            "--jobs starts workers here, and --scheduler uses a cluster's. Give one of the two."
        )
    if "" in flags["inputs"]:
        raise SettingError("An input's name is empty. Check the variable that should hold it.")
    paths = {**flags, **request.side_files}
    for key in ("output", "reference", *_RUN_FILES, *SIDE_FILES):
        path = paths.get(key)
        if path == "" or (path == STREAM and key != "output"):
            raise SettingError(f"{flag_of(key)} needs the name of a file, not '{path}'.")
    if flags["report"] and not flags["report"].lower().endswith((".html", ".htm")):
        raise SettingError(f"--report writes a web page, not '{flags['report']}'. End its name in .html.")


def _check_outputs(
    request: Job, jobs: Sequence[Job], destinations: Destinations, config: Config, flags: Flags
) -> None:
    """Refuse a run that would replace a file that it must not, or whose output contradicts its options."""
    # Together, these two resume a batch that replaces its inputs.
    if flags["force"] and flags["skip_existing"] and not any(plan.replaces_input(job) for job in jobs):
        raise SettingError("--force replaces what --skip-existing keeps. Give one of the two.")

    targets = [*plan.files_to_write(jobs, destinations), *_run_files(flags)]
    inputs = list(plan.files_to_read(request, jobs))
    if config.path:
        inputs.append(str(config.path))
    check_targets(targets, inputs, force=flags["force"], resume=flags["skip_existing"])

    results = destinations.results
    if results.file == STREAM:
        check_standard_output(flags["json"])
    check_format_agrees(results.file, results.format, flags["format"])


def _run_files(flags: Flags) -> list[Target]:
    return [Target(flags[key], role, named=True) for key, role in _RUN_FILES.items() if flags[key]]


def _run_jobs(jobs: Sequence[Job], settings: Settings, tally: Tally, flags: Flags) -> None:
    to_run = {}
    for position, job in enumerate(jobs):
        if job.early_ending is not None:
            tally.add(position, job.early_ending)
        elif job.input == STREAM:
            to_run[position] = replace(job, piped_input=standard_input())
        else:
            to_run[position] = job
    to_run = series.join(to_run, jobs)

    with (
        console.announcing_compilation(),
        compiling_ahead(settings, flags["threads"]),
        console.progress(len(jobs)) as progress,
    ):
        endings = run_batch(
            to_run,
            threads=flags["threads"],
            workers=flags["jobs"],
            scheduler=flags["scheduler"],
            progress=progress,
            note=console.note,
        )
        with closing(endings):
            for position, ending in endings:
                if isinstance(ending, Failure):
                    interrupts.check()  # A library may have turned Ctrl-C into an error of its own.
                for place, its_ending in series.endings_of(position, to_run[position], ending):
                    tally.add(place, its_ending)
                interrupts.check()
