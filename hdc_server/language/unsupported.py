"""Syntax that Ultipa has and the grammars lack, told from a slip by the tokens where parsing stops.

Patterns run over the nearby tokens, in lower case and joined by spaces. A string reads `""`, a
number `0`, a name in backticks `name`, and the two ends of the statement `^` and `$`. A pattern
counts only if it covers the token that did not fit.
"""

from __future__ import annotations

import re
import sys
from collections import deque
from contextlib import suppress

from hdc_server.core.enums import Language
from hdc_server.core.errors import ParseError, UnsupportedError
from hdc_server.language.tokens import END, tokenize

_REACH = 12
_PLACEHOLDERS = {
    "STRING": '""',
    "FLAT_MAP": "{ }",
    "INTEGER": "0",
    "FLOAT": "0",
    "QUOTED": "name",
    END: "$",
}
_VERB = (
    r"(?:create|drop|alter|show|show create|describe|desc|rebuild|add|remove|kill|delete|stop"
    r"|reset|pause|resume)"
)
_QUALIFIER = r"(?:vector|spatial|fulltext|or replace|unique|current|all|hdc)"
_ON_ELEMENTS = rf"(?:node |edge )?(?:{_QUALIFIER} )*(?:constraint|index|fulltext|trigger)"
_OBJECT = (
    r"(?:user|role|polic(?:y|ies)|privilege|permission|procedure"
    r"|backup|shard|meta|license|secret|model|pipeline|stats|ontology|prefix|class|service"
    r"|function|grant|session|transaction|scheduled|database|server|exta|ha|ai|compute)"
)

# (pattern, feature); \1 in a feature stands for the pattern's first group.
_BOTH = (
    (r"; [^$ ]+", "more than one statement in a request"),
    (r"\^ (explain|profile|debug|try)(?: \S+)?", r"the prefix \1"),
    (r"~ \w+ contains", "full-text search"),
    (r"(?:\. )?encrypt \(", "encrypt(), the encryption of a property,"),
    (r"(all|any|none|single) \( \w+ in .*?where", r"the function \1()"),
    (r"\[ \w+ in .*?(?:where|\|)", "a list comprehension"),
    (r"(db|ai|license|vector|ml|rbac) \. (\w+)(?: \. \w+)* \(", r"\1.\2()"),
    (rf"\^ ({_VERB} (?:{_ON_ELEMENTS}|(?:{_QUALIFIER} )*{_OBJECT})(?:e?s)?)(?: \S+)?", r"\1"),
)
_UQL = (
    (r"(intersect|except|otherwise)(?: \S+)?", r"combining queries with \1"),
    (r"(?:n|e|re|le|nf) \(", "a path template, n().e().n(),"),
    (r"(khop|autonet|spread|subgraph|graph|batch) (?:\(|0)", r"\1()"),
    (r"\^ (grant|revoke|mount|unmount|compact|stats|pause|resume|cache) [(.]", r"\1()"),
    (r"\^ create \( \) \. graph .* \. graph", "creating several graphs in one statement"),
    (r"\^ alter .* \. (?:shards|partitionconfig)", "moving a graph between shards"),
    (r"\^ alter \( \) \. hdc", "adding or removing an HDC server"),
    (
        r"\^ (\w+) \( \) \. ((?:node_|edge_)?(?:index|fulltext|trigger|constraint|vector_index)"
        r"|user|policy|privilege|self|exta|backup|shard|meta|license)",
        r"\1().\2()",
    ),
    (r"hdc \. (\w+) \. (install|uninstall|rollback|add|delete)", r"hdc.\1.\2()"),
    (r"\. (stats) \( \{", r"an argument to \1()"),
    (r"\} \) \. (node_filter|edge_filter) \(", r"\1() on anything but ab()"),
    (r"limit 0 as", "an alias after the limit clause"),
    (r"uncollect .* as \w+ ,", "uncollect of several lists side by side"),
    (r"group by .* (order|limit|skip|where)", r"\1 between group by and its with or return"),
)
_GQL = (
    (r"(merge|foreach|load|finish|select)(?: \S+)?", r"the \1 statement"),
    (r"\^ (?:start|begin|release)", "a transaction"),
    (r"commit|rollback|savepoint", "a transaction"),
    (r"\^ use", "USE (name the graph in the request)"),
    (
        r"\^ (grant|revoke|compact|backup|restore|install|uninstall|refresh|analyze|verify|reload)",
        r"\1",
    ),
    (r"(add|drop) constraint", r"\1 CONSTRAINT"),
    (r"graph (?:if not exists )?type \S+|detach graph type", "a named graph type"),
    (r"\^ create graph \w+ (?:::|typed|\w+ [$;])", "a named graph type"),
    (r"\^ create (?:or replace|graph \w+ as copy)", "replacing or copying with CREATE"),
    (r"(?:with|set|show) edge_id", "EDGE_ID"),
    (r"\^ set session \w+", "SET SESSION"),
    (r"graph \w+ set (open|closed|compute \w+)", r"SET \1"),
    (r"graph \w+ on shards", "moving a graph between shards"),
    (r"\^ create projection \w+ with", "a v6 projection, CREATE PROJECTION ... WITH,"),
    (r"\^ show algos category", "listing algorithms by category"),
    (r"\^ (?:drop (?:node|edge)|desc|describe) label \S+", "dropping or describing a label"),
    (r"\^ drop (node|edge) (?:if exists )?\w+ [$;]", r"DROP \1 without CASCADE"),
    (r"\^ create (?:node|edge) if not", "IF NOT EXISTS on a schema"),
    (
        r"not null|unique|(?:drop )?(?:(?:node|edge|primary) )?key(?= [,}$]| \w)|\w default \S+",
        "a constraint",
    ),
    (
        r"edge (?:\{ )?\w+ \( :? ?\w+|> \( :? ?\w+ \) [,}$]|connecting",
        "an edge type with typed ends",
    ),
    (r": \w+ [&:] \w+|node \w+ \( :", "more than one label on an element"),
    (r"(?:set|remove|,) \w+ (?::|is) \w+", "changing the label of an element"),
    (r"set \w+ \. \w+ [.\[]", "setting a field within a property"),
    (r"(?:[>,=-]|match|\)) \( (?:\(|-|<|\w+ =)", "a parenthesised path pattern"),
    (r"[)>-] \?", "a questioned path pattern"),
    (r"(different|repeatable) (?:edges?|elements?)", r"the match mode \1"),
    (r"(cheapest|khop|cost)(?: \S+)?", r"\1 in a path pattern"),
    (r"optional [{(]", "an OPTIONAL block"),
    (
        r"(exists|none|value|count|collect) (?:\{ \S+(?: \S+)?|\( (?:match )?\(.*)",
        r"the \1 subquery",
    ),
    (r"let \w+ = .* end|let \w+ =", "the LET value expression"),
    (r"let value \w+", "LET VALUE"),
    (r"with (ordinality|offset)", r"FOR ... WITH \1"),
    (r"is (?:not )?(?:nfk?[cd] )?(typed|normalized|directed|::)", r"the predicate IS \1"),
    (r"path \[ \w+ ,", "the PATH constructor"),
    (r"optional call", "OPTIONAL CALL"),
    (r"ontology(?: \w+)?|@ \w+ :|(?:data|object) propert(?:y|ies)", "an ontology"),
    (r"having", "HAVING"),
)
_FEATURES = {Language.UQL: _BOTH + _UQL, Language.GQL: _BOTH + _GQL}


def missing_feature(text: str, language: Language, offset: int) -> UnsupportedError | None:
    """The refusal for the syntax at `offset`, if it is Ultipa's."""
    before, after = _surroundings(text, language, offset)
    for pattern, feature in _FEATURES[language]:
        # A lookahead, so that matches may overlap.
        for match in re.finditer(rf"(?<!\S)(?=(?:{pattern})(?!\S)(?P<rest>.*))", before + after):
            if match.start() <= len(before) < match.start("rest"):
                return UnsupportedError(_named(feature, match, language))
    return None


def _named(feature: str, match: re.Match[str], language: Language) -> str:
    """Words from the text are spelled as the language's manual would spell them."""
    spell = str.upper if language is Language.GQL and "()" not in feature else str
    return re.sub(r"\\(\d)", lambda group: spell(match[int(group[1])]), feature)


def _surroundings(text: str, language: Language, offset: int) -> tuple[str, str]:
    before = deque(["^"], maxlen=2 * _REACH)
    after: list[str] = []
    with suppress(ParseError):
        for kind, _, start, _ in tokenize(text, language, sys.maxsize):
            (before if start < offset else after).append(_PLACEHOLDERS.get(kind, kind)[:40])
            if len(after) == _REACH:
                break
    return " ".join(before) + " ", " ".join(after)
