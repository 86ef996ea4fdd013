"""What there is to list about running and finished work: jobs, tasks and processes."""

from __future__ import annotations

import time
from datetime import datetime, tzinfo
from typing import NamedTuple

from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief
from hdc_server.engine.inventory import Job, JobStatus
from hdc_server.engine.listings.graphs import Row, ShowRequest, as_json


class _TaskState(NamedTuple):
    v4_code: int
    v4_name: str
    v6_name: str


#: v4 and v6 call an algorithm's job a task, and have their own words for its states.
_TASK_STATES = {
    JobStatus.RUNNING: _TaskState(1, "computing", "running"),
    JobStatus.STOPPING: _TaskState(1, "computing", "running"),
    JobStatus.FINISHED: _TaskState(3, "done", "completed"),
    JobStatus.FAILED: _TaskState(4, "failed", "failed"),
    JobStatus.STOPPED: _TaskState(5, "stopped", "cancelled"),
}
#: Ultipa has these too. Our jobs start at once, and write while they compute.
_STATES_NEVER_ENTERED = ("pending", "writing")
_WRITEBACK_RETURN_TYPE = 2


def statuses_named(name: str) -> frozenset[JobStatus]:
    """The job statuses that a state's name stands for, in any dialect's words."""
    word = name.lower()
    named = frozenset(
        status
        for status, state in _TASK_STATES.items()
        if word in (status.lower(), state.v4_name, state.v6_name)
    )
    if not named and word not in _STATES_NEVER_ENTERED:
        raise InvalidArgumentError(f"unknown task status {brief(name)}")
    return named


def jobs(request: ShowRequest) -> list[Row]:
    return [_job(job, request.session.time_zone) for job in _asked_for(request, "job")]


def tasks(request: ShowRequest) -> list[Row]:
    zone = request.session.time_zone
    return [_task(job, zone) for job in _asked_for(request, "task") if job.algorithm]


def _asked_for(request: ShowRequest, noun: str) -> list[Job]:
    name, status = request.statement.name, request.statement.status
    found = request.inventory.job_list(request.session.graph)
    if name not in (None, "*"):
        found = [job for job in found if name in (job.id, job.algorithm)]
    if not found and name is not None and name.isdigit():
        raise NotFoundError(f"graph {request.session.graph!r} has no {noun} {brief(name)}")
    if status is None or status == "*":
        return found
    statuses = statuses_named(status)
    return [job for job in found if job.status in statuses]


def _job(job: Job, zone: tzinfo) -> Row:
    return {
        "job_id": job.id,
        "graph_name": job.graph,
        "type": job.type,
        "query": job.query,
        "status": job.status.value,
        "err_msg": job.error,
        "result": as_json(job.result) if job.result else "",
        "start_time": _clock(job.started, zone),
        "end_time": "" if job.ended is None else _clock(job.ended, zone),
        "progress": job.progress,
    }


def _task(job: Job, zone: tzinfo) -> Row:
    state = _TASK_STATES[job.status]
    seconds = round((job.ended or time.time()) - job.started)
    result = {**job.result, "result_files": ",".join(job.files)} if job.files else dict(job.result)
    if job.error:
        result["error"] = job.error
    details = {
        "task_id": int(job.id),
        "server_id": 1,
        "algo_name": job.algorithm,
        "TASK_STATUS": state.v4_code,
        "status_code": state.v4_name,
        "start_time": int(job.started),
        "writing_start_time": int(job.ended or 0),
        "end_time": int(job.ended or 0),
        "time_cost": seconds,
        "return_type": _WRITEBACK_RETURN_TYPE,
    }
    parameters = as_json(job.parameters)
    return {
        **_job(job, zone),
        "type": "algorithm",
        "algorithm": job.algorithm,
        "parameters": parameters,
        "seconds": seconds,
        "result": as_json(result),
        "v4_status": state.v4_name,
        "v6_status": state.v6_name,
        "taskJson": as_json({"param": parameters, "result": result, "task_info": details}),
    }


def processes(request: ShowRequest) -> list[Row]:
    now = time.time()
    return [
        {
            "id": process.id,
            "query": process.query,
            "start_time": _clock(now - process.seconds, request.session.time_zone),
            "duration": int(process.seconds),
            "duration_ms": int(process.seconds * 1000),
            "status": "RUNNING",
            "v6_status": "running",
        }
        for process in request.inventory.process_list()
    ]


def _clock(moment: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(moment, zone):%Y-%m-%d %H:%M:%S}"
