"""`epicore run`: Snakemake on the bundled workflow, with a progress bar in place of its chatter."""

import json
import re
import subprocess
import sys
import time
from argparse import Namespace
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from epicore.pipeline.jobs import FAILURE_MARK
from epicore.pipeline.run import Run
from epicore.pipeline.settings import WORKFLOW_ROOT, Invocation, read_settings

_JOB_COUNT = re.compile(r"total +(\d+)")
_JOBS_DONE = re.compile(r"(\d+) of \d+ steps \(.*\) done")
_NOTICE = "epicore: "
LAST_LINES = 25


def main(arguments: Namespace) -> int:
    settings: dict[str, Any] = {"study": str(arguments.file), "overrides": arguments.overrides}
    chosen = {"results": arguments.results, "job_seconds": arguments.job_seconds}
    settings |= {key: value for key, value in chosen.items() if value is not None}
    (plan,) = Run(read_settings(Invocation(settings, settings))).studies  # faults show at once

    command = [sys.executable, "-P", "-m", "snakemake", *_snakemake_arguments(arguments, settings)]
    if arguments.verbose or arguments.snakemake:
        return _exit_code(subprocess.run(command, check=False).returncode)
    started = time.time()
    merged: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, errors="replace", **merged) as process:
        assert process.stdout is not None
        try:
            last_lines = _follow(process.stdout)
        except KeyboardInterrupt:
            process.terminate()
            process.communicate()
            print("Interrupted. Run again to carry on; finished jobs are kept.", file=sys.stderr)
            raise
    if process.returncode:
        print(_first_failure(plan.folder, started) or "".join(last_lines), file=sys.stderr)
    else:
        print((plan.folder / "answer.txt").read_text(encoding="utf-8"), end="")
        print(f"Report: {plan.file('report.html')}")
    return _exit_code(process.returncode)


def _snakemake_arguments(arguments: Namespace, settings: dict[str, Any]) -> list[str]:
    # As JSON, which Snakemake reads as YAML: a path such as `1e3` or `a: b` stays text.
    config = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
    extra = list(arguments.snakemake)
    if "--profile" in extra[:-1]:
        place = extra.index("--profile") + 1
        shipped = WORKFLOW_ROOT / "workflow" / "profiles" / extra[place]
        if shipped.is_dir() and not Path(extra[place]).exists():
            extra[place] = str(shipped)
    # A second --config would replace the first.
    flag = next((index for index, word in enumerate(extra) if word in ("--config", "-C")), None)
    if flag is None:
        config.insert(0, "--config")
    else:
        extra[flag + 1 : flag + 1], config = config, []
    cores = arguments.cores or (None if "--profile" in extra else "all")
    return [
        *config,
        *(["--cores", cores] if cores else []),
        "--snakefile",
        str(WORKFLOW_ROOT / "Snakefile"),
        *extra,
    ]


def _follow(output: Iterable[str]) -> Iterable[str]:
    """Show progress and our own notices; keep the rest's last lines in case it fails."""
    last_lines: deque[str] = deque(maxlen=LAST_LINES)
    notices = {_NOTICE + FAILURE_MARK}  # a failure is shown once, at the end
    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} jobs [{elapsed}]"
    # In a log file, a line now and then does better than a moving bar.
    pause = 0.1 if sys.stderr.isatty() else 30
    with tqdm(bar_format=layout, delay=pause, mininterval=pause, miniters=1, leave=False) as bar:
        for line in output:
            last_lines.append(line)
            if total := _JOB_COUNT.match(line):
                bar.total = int(total[1])
                bar.update(0)
            elif done := _JOBS_DONE.match(line):
                bar.update(int(done[1]) - bar.n)
            elif line.startswith(_NOTICE) and line not in notices:
                notices.add(line)
                bar.write(line.rstrip(), file=sys.stderr)
    return last_lines


def _first_failure(folder: Path, since: float) -> str:
    logs = [log for log in (folder / "logs").rglob("*.log") if log.stat().st_mtime >= since - 1]
    for log in sorted(logs, key=lambda log: log.stat().st_mtime):
        _, failed, message = log.read_text(encoding="utf-8").partition(FAILURE_MARK)
        if failed:
            return f"{message.strip()}\nLog: {log}"
    return ""


def _exit_code(of_snakemake: int) -> int:
    return of_snakemake if of_snakemake in (0, 2) else 1
