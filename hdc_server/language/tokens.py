"""The tokenizer. No pattern here is ambiguous, so scanning is linear.

Only single characters repeat possessively: Python 3.11 mishandles groups that do.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdc_server.core.enums import Language
from hdc_server.core.errors import ParseError, brief
from hdc_server.core.limits import exceeded

#: (kind, text, offset, is_word). The kind of a word is its lower case, and of a sign, itself.
Token = tuple[str, str, int, bool]

END = "$END"
OPENERS = frozenset("([{")
CLOSERS = frozenset(")]}")

STRING = r"""
    "{3}(?!")(?:[^"\\]++|\\.|"(?!""))*"{3} | "(?:[^"\\]++|\\.|"")*"
  | '{3}(?!')(?:[^'\\]++|\\.|'(?!''))*'{3} | '(?:[^'\\]++|\\.|'')*'
  | @'(?:[^']++|'')*'
"""
QUOTED = r"`(?:[^`]++|``)*`"
COMMENT = r"//[^\n]*+ | /\*.*?\*/"

_PLAIN_STRING = r""" "[^"\\]*+" | '[^'\\]*+' """
#: An entry of a FLAT_MAP. The groups are its key, then a string, an integer or a fraction.
FLAT_ENTRY = rf"""
    \s*+ ( [^\W\d]\w*+ | {_PLAIN_STRING} ) \s*+ : \s*+
    (?: ({_PLAIN_STRING}) | (-?[0-9]{{1,18}}+)(?!\.) | (-?[0-9]{{1,18}}+\.[0-9]++) ) \s*+
"""

# `--` is arithmetic within a line of UQL. In GQL, `(a)-->(b)` is a slip that must not pass as a
# comment: https://www.ultipa.com/docs/gql/comments
_DASH_COMMENT = {Language.UQL: r"^[ \t]*+--", Language.GQL: r"(?<![)\]<])-- | --(?![>(\[])"}
#: A comment in either language's script. `a--b` and `--1` are left to `script_tokens`.
_SCRIPT_DASH_COMMENT = r"^[ \t]*+-- | --(?=\s|-|\Z) | (?<![\w)\]<])--(?![\d>(\[])"


def _scanner(dash_comment: str) -> re.Pattern[str]:
    return re.compile(
        rf"""
        (?: (?:{dash_comment})[^\n]*+ | \s*\n | [^\S\n]++ | \ufeff | {COMMENT} )*
        (?: (?P<WORD> [^\W\d]\w*+ )
          | (?P<STRING> {STRING} )
          | (?P<FLOAT> (?: (?:[0-9]++\.[0-9]++|(?<![\w)\]`])\.[0-9]++) (?:[eE][-+]?[0-9]++)?
                         | [0-9]++[eE][-+]?[0-9]++ ) (?!\w) )
          | (?P<INTEGER> (?: 0[xob][0-9a-fA-F]++ | [0-9]++(?:_[0-9]++)* ) (?!\w) )
          | (?P<QUOTED> {QUOTED} )
          | (?P<PARAMETER> \$(?:\w++|{QUOTED}) )
          | (?P<FLAT_MAP> \{{ (?: {FLAT_ENTRY} (?:,|(?=\}})) )+ \}} )
          | (?P<UNCLOSED> ["'`] | /\* )
          | (?P<SIGN> <=> | [<>=!+]= | <> | =~ | && | \|\| | :: | (?<=[)<])--(?=[>(\[]) | \w++ | . )
          | \Z )
        """,
        re.VERBOSE | re.DOTALL | re.MULTILINE,
    )


def _plain_text(depth: int) -> str:
    """One piece of text with no `;`, comment or escape, in which brackets close within `depth`."""
    piece = rf"""[^\s()\[\]{{}};"'`@/\-\ufeff]++ | -(?!-) | @(?!') | (?:{_PLAIN_STRING})(?!["'])"""
    if depth == 0:
        return piece
    return rf"{piece} | [(\[{{] (?: \s++ | {_plain_text(depth - 1)} ){{0,64}} [)\]}}]"


_PLAIN_TEXT = re.compile(rf"(?: [ \t]*+ (?:{_plain_text(3)}) ){{1,64}}", re.VERBOSE)
_GQL_DASH_COMMENT = re.compile(rf"(?:{_DASH_COMMENT[Language.GQL]})[^\n]*+", re.VERBOSE)
_SCANNERS = {language: _scanner(_DASH_COMMENT[language]) for language in Language}
_SCRIPT_SCANNER = _scanner(_SCRIPT_DASH_COMMENT)


def tokenize(text: str, language: Language, nesting_depth: int) -> Iterator[Token]:
    """Yield the tokens of `text`, and then `END`."""
    depth = 0
    for match in _SCANNERS[language].finditer(text):
        kind = match.lastgroup
        if kind is None:
            break
        word, offset = match[kind], match.start(kind)
        if kind == "WORD":
            yield word.lower(), word, offset, True
        elif kind == "SIGN":
            if word in OPENERS and (depth := depth + 1) > nesting_depth:
                line, column = position(text, offset)
                what = f"the nesting of brackets at line {line}, column {column}"
                raise exceeded("nesting_depth", nesting_depth, what)
            depth -= word in CLOSERS
            yield word, word, offset, False
        elif kind == "UNCLOSED":
            closer = "*/" if word == "/*" else word
            raise syntax_error(text, offset, f"expected a closing {closer} for the one opened here")
        else:
            yield kind, word, offset, False
    yield END, "", len(text.rstrip()), False


def script_tokens(text: str) -> Iterator[tuple[str, int, int]]:
    """The kind, start and end of each token that may start or end a statement, in either language.

    Each takes in the plain text after it, which is faster. An open quote takes all the rest.
    """
    end = 0
    is_gql, is_first = False, True
    while (match := _SCRIPT_SCANNER.match(text, end)) and (group := match.lastgroup):
        word, (start, end) = match[group], match.span(group)
        if group == "UNCLOSED":
            yield group, start, len(text.rstrip())
            return
        if group == "WORD" and (is_first or "\n" in match[0]):
            # GQL is written in capitals, and only UQL opens a line with a call such as `find(`.
            continues_gql = is_gql and not is_first and not text.startswith("(", end)
            is_gql = word.isupper() or word.lower() == "match" or continues_gql
        is_first = word == ";"
        # What only GQL takes for a comment stays in the statement, for the parser to decide.
        rest = (is_gql and _GQL_DASH_COMMENT.match(text, start)) or _PLAIN_TEXT.match(text, end)
        if rest and word != ";":
            end = rest.end()
        yield word.lower() if group in ("WORD", "SIGN") else group, start, end


def position(text: str, offset: int) -> tuple[int, int]:
    """The line and column of an offset, each counted from 1."""
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


def syntax_error(text: str, offset: int, problem: str) -> ParseError:
    return ParseError(problem, *position(text, offset))


def describe(token: Token) -> str:
    return "the end of the statement" if token[0] == END else brief(token[1], 40)
