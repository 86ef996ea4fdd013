"""Several statements in one request, with `;` between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from hdc_server.core.errors import HdcError
from hdc_server.core.limits import Limits
from hdc_server.engine.replies import Effects, Reply
from hdc_server.language.script import split_script


def run_script(text: str, execute: Callable[[str], Reply], limits: Limits) -> Reply:
    """Run the statements in order. The reply is the last one's, with the writes of all counted.

    Each commits by itself, so an error says which one failed.
    """
    may_be_several = len(text) <= limits.statement_bytes and ";" in text.rstrip("; \t\r\n")
    statements = split_script(text) if may_be_several else []
    if len(statements) < 2:
        return execute(text)
    effects = Effects()
    for number, statement in enumerate(statements, 1):
        try:
            reply = execute(statement.text)
            effects.nodes += reply.effects.nodes
            effects.edges += reply.effects.edges
            if number < len(statements):
                _drain(reply)
        except HdcError as error:
            error.args = (f"{error} (statement {number} of {len(statements)}; any before it ran)",)
            raise
    return replace(reply, effects=effects)


def _drain(reply: Reply) -> None:
    with reply:
        for _ in reply.chunks:
            pass
