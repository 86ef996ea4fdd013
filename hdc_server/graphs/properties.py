"""Finding the property that an algorithm's parameter names."""

from __future__ import annotations

from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import FailedPreconditionError, InvalidArgumentError, NotFoundError
from hdc_server.core.types import NUMBERS, STRINGS
from hdc_server.graphs.projection import Projection
from hdc_server.store.catalog import Property


def find_properties(
    projection: Projection, kind: Kind, ref: PropertyRef, *, need_lte: bool
) -> list[Property]:
    """One for each schema that has it. An edge's is a weight; a node's may also be text."""
    role, types, expected = (
        ("the weight", NUMBERS, "numeric")
        if kind is Kind.EDGE
        else ("the node property", NUMBERS | STRINGS, "a number or text")
    )
    try:
        found = projection.graph.resolve(kind, ref)
    except NotFoundError as error:
        raise NotFoundError(
            f"{role} {ref} is unknown or not loaded in {projection.label}: {error}"
        ) from None
    for schema, known in found:
        name = PropertyRef(schema.name, known.name)
        if known.type.name not in types:
            raise InvalidArgumentError(f"{role} {name} must be {expected}, not {known.type}")
        if need_lte and not known.lte:
            raise FailedPreconditionError(
                f"{role} {name} is not loaded; run LTE().{kind}_property({name}) first"
            )
    return [known for _, known in found]
