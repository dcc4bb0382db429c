"""One line for each job on the terminal, where Snakemake would print fifteen."""

import copy
import logging
from pathlib import Path

_PASSED_OVER = {"job_info", "group_info", "job_started", "job_finished"}


class OneLineAJob(logging.Filter):
    """For the terminal's handler alone. Snakemake's log file keeps every line."""

    def __init__(self, handler: logging.Handler) -> None:
        super().__init__()
        self._handler = handler
        self._names: dict[int, str] = {}
        self._finished: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        event = str(fields.get("event"))
        if event == "job_info":
            files = [Path(file).stem for file in fields["output"][:1]]
            self._names[fields["jobid"]] = " ".join(dict.fromkeys([fields["rule_name"], *files]))
        elif event == "job_finished":
            self._finished.append(self._names.pop(fields["job_id"], "a job"))
        elif event == "progress":
            jobs, self._finished = self._finished, []
            what = jobs[0] if len(jobs) == 1 else f"{len(jobs)} jobs"
            line = copy.copy(record)
            line.msg = f"Finished {what} ({fields['done']} of {fields['total']})"
            vars(line)["event"] = None
            if jobs:
                self._handler.handle(line)
            return not jobs
        return event not in _PASSED_OVER and record.msg != "Select jobs to execute..."


def shorten_progress(logger: logging.Logger) -> None:
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(OneLineAJob(handler))
