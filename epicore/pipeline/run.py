"""A run of the workflow, as its rules see it."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epicore.errors import Fault, InputError, refusal, suggest
from epicore.pipeline import folder
from epicore.pipeline.plan import Plan
from epicore.pipeline.settings import WORKFLOW_ROOT, Invocation, SettingsSpec, read_settings
from epicore.study.load import load_study

PUBLISHED_STUDIES = sorted((WORKFLOW_ROOT / "config" / "published").glob("*.yaml"))


class Run:
    def __init__(self, settings: SettingsSpec) -> None:
        self.settings = settings
        self.results = Path(settings.results).expanduser()
        self.started = time.time()
        self._plans: dict[str, Plan] = {}
        faults: list[Fault] = []
        for source in dict.fromkeys([settings.study] if settings.study else settings.studies):
            try:
                self._add(Path(source).expanduser())
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(faults)
        self.studies = list(self._plans.values())

    def _add(self, source: Path) -> None:
        place = self.results / source.stem
        if set("{}\n") & set(str(place)) or source.stem in ("", ".", ".."):
            raise refusal(
                place, "Snakemake cannot use this as a folder", "Rename it, without braces."
            )
        if source.stem in self._plans:
            other = self._plans[source.stem].study.source
            raise refusal(source, f"{other} would also write to {place}", "Rename one of the two.")
        study = load_study(source, overrides=self.settings.overrides)
        plan = Plan(study, place, self.settings.job_seconds)
        folder.check_owner(plan)
        _ = plan.targets  # a study of too many jobs is refused now, not while rules expand
        self._plans[source.stem] = plan

    def plan(self, wildcards: Any) -> Plan:
        """The plan of the study that a job belongs to."""
        if wildcards.study not in self._plans:
            self._add_published(wildcards.study)
        return self._plans[wildcards.study]

    def _add_published(self, name: str) -> None:
        sources = {path.stem: path for path in PUBLISHED_STUDIES}
        if name not in sources:
            raise refusal(
                self.results / name,
                "no study of this run has this name",
                suggest(name, self._plans),
            )
        self._add(sources[name])

    def published(self) -> list[Plan]:
        """Read only when asked for, so that other runs start sooner."""
        for source in PUBLISHED_STUDIES:
            known = self._plans.get(source.stem)
            if not (known and known.study.source.resolve() == source.resolve()):
                self._add(source)
        return [self._plans[source.stem] for source in PUBLISHED_STUDIES]

    @property
    def targets(self) -> list[str]:
        return [target for plan in self.studies for target in plan.targets]

    def origin(self, wildcards: Any) -> str:
        """What the job that records a study needs in order to read it as this process did."""
        plan = self.plan(wildcards)
        return json.dumps(
            [str(plan.study.source), self.settings.overrides, plan.versions["presentation"]]
        )

    def memory(self, job: str) -> Callable[..., int]:
        def megabytes(wildcards: Any, threads: int, attempt: int) -> int:
            return self.plan(wildcards).megabytes(job, wildcards.get("tile", ""), attempt, threads)

        return megabytes

    def runtime(self, job: str) -> Callable[..., int]:
        def minutes(wildcards: Any, attempt: int) -> int:
            return self.plan(wildcards).minutes(job, wildcards.get("tile", ""), attempt)

        return minutes

    def priority(self, job: str) -> Callable[..., int]:
        """Long jobs go first, so that no core waits for one at the end."""
        return lambda wildcards: 1 + round(self.plan(wildcards).seconds(job, wildcards.tile))

    def lock(self) -> None:
        for plan in self._plans.values():
            folder.lock(plan.folder)

    def announce(self) -> None:
        for plan in self._plans.values():
            answer = plan.folder / "answer.txt"
            if answer.exists() and answer.stat().st_mtime >= self.started - 1:
                text = answer.read_text(encoding="utf-8")
                print(f"\n{text}Report: {plan.file('report.html')}", file=sys.stderr)


def start_run(workflow: Any, config: dict[str, Any]) -> Run:
    """The run that Snakemake was asked for. Faults in the input end it here, before any job."""
    defaults = workflow.resource_settings.default_resources or {}
    job_seconds = dict(defaults.items()).get("job_seconds")
    # A module gets its settings from the workflow that uses it, not from that one's command line.
    as_module = workflow.modifier.skip_configfile
    given = Invocation(
        config,
        {} if as_module else workflow.config_settings.config,
        [] if as_module else [Path(file) for file in workflow.config_settings.configfiles],
        getattr(job_seconds, "value", job_seconds),
    )
    return or_exit(lambda: Run(read_settings(given)))


def or_exit(action: Callable[[], Any]) -> Any:
    """Snakemake would wrap our error in a traceback."""
    try:
        return action()
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None
