"""What the comments at the top of an edge list declare, in the words of KONECT and SNAP."""

from __future__ import annotations

import re
from dataclasses import replace

from hdc_server.formats.raw_table import RawTable

_COMMENTS = re.compile(rb"(?:\s|[#%][^\r\n]*+)*+")
_KONECT = re.compile(rb"\s*%[ \t]*(sym|asym|bip)\b[ \t]*(\w*)", re.IGNORECASE)
_WEIGHTED = (b"posweighted", b"weighted", b"positive", b"multiweighted", b"multiposweighted")
# The comment must open with the word: SNAP also has "Directed graph (each unordered pair ...".
_UNDIRECTED = re.compile(
    rb"(?:\A|[\r\n])[ \t]*[#%]+[ \t]*(?:(?:this is )?an |(?:graph )?type: *)?"
    rb"(?:(?:un)?weighted,? )?undirected\b",
    re.IGNORECASE,
)


def with_declarations(raw: RawTable) -> RawTable:
    comments = _COMMENTS.match(raw.source.data)
    assert comments, "the pattern matches any text"
    if konect := _KONECT.match(comments[0]):
        structure, weights = konect[1].lower(), konect[2].lower()
        return replace(
            raw,
            undirected=structure != b"asym",
            id_spaces=("left", "right") if structure == b"bip" else (),
            declares_weight=weights in _WEIGHTED,
        )
    return replace(raw, undirected=bool(_UNDIRECTED.search(comments[0])))
