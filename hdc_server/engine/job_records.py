"""A job as stored. The keys and words here are format 1: never change them."""

from __future__ import annotations

from typing import Any

from hdc_server.engine.inventory import Job, JobStatus

TOPIC = "job"
#: The key of the record that keeps the ids of cleared jobs from being used again.
LAST_ID = "last id"


def encode_job(job: Job, graph_id: int) -> dict[str, object]:
    return {
        "graph_id": graph_id,
        "graph": job.graph,
        "type": job.type,
        "query": job.query,
        "started": job.started,
        "ended": job.ended,
        "status": job.status.value,
        "progress": job.progress,
        "error": job.error,
        "error_code": job.error_code,
        "result": job.result,
        "files": job.files,
        "algorithm": job.algorithm,
        "parameters": job.parameters,
    }


def decode_job(id: str, fields: dict[str, Any]) -> tuple[Job, int]:
    """The job, and the id of its graph."""
    job = Job(
        id=id,
        graph=fields["graph"],
        type=fields["type"],
        query=fields["query"],
        started=fields["started"],
        ended=fields["ended"],
        status=JobStatus(fields["status"]),
        progress=fields["progress"],
        error=fields["error"],
        error_code=fields["error_code"],
        result=fields["result"],
        files=tuple(fields["files"]),
        algorithm=fields["algorithm"],
        parameters=fields["parameters"],
    )
    return job, fields["graph_id"]
