"""Several statements in one request, with `;` between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from hdc_server.core.errors import HdcError
from hdc_server.engine.engine import Engine
from hdc_server.language.script import ScriptStatement, split_script
from hdc_server.query.replies import Effects, Reply, Session


def run_script(
    engine: Engine, session: Session, text: str, execute: Callable[[str], Reply]
) -> Reply:
    """Run the statements in order. The reply is the last one's, with the writes of all counted.

    Outside a transaction each commits by itself, so an error says which one failed.
    """
    if len(text) > engine.limits.statement_bytes or ";" not in text.rstrip("; \t\r\n"):
        return execute(text)
    with engine.process(session, text):
        statements = split_script(
            text, session.cancellation.check, parameters=session.parameters, limits=engine.limits
        )
        return execute(text) if len(statements) < 2 else _run_each(statements, execute)


def _run_each(statements: Sequence[ScriptStatement], execute: Callable[[str], Reply]) -> Reply:
    effects = Effects()
    for number, statement in enumerate(statements, 1):
        try:
            reply = execute(statement.text)
            effects.counts += reply.effects.counts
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
