"""What the shell offers in an algorithm's call."""

import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from hdc_server.cli.interactive.vocabulary import Vocabulary


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("algo(page", {"page_rank"}),
        ("CALL algo.page", {"page_rank", "pagerank"}),
        ("algo(conductance).params({", {"community_property"}),
        ("algo(sssp).params({ids: ['}', 'b'], // a {\n  d", {"direction", "delta"}),
        ("algo(sssp).params({}) as r; algo(page_rank).params({d", {"damping"}),
        ("algo(page_rank).params({record_", set()),
        ("CALL algo.louvain.stream({m", {"maxIterations", "minImprovement"}),
        ("CALL algo.louvain.run('h', {m", {"min_modularity_increase"}),
        ("CALL algo.louvain('h', {params: {limit: 1, m", {"min_modularity_increase"}),
        ("algo(page_rank).params({damping: damp", set()),
        ("algo(page_rank).params().write({damp", set()),
        ("CALL algo.pagerank() YIELD score MATCH (n {damp", set()),
        ("algo(page_rank).params({}) as r uncol", {"uncollect"}),
    ],
)
def test_only_what_the_call_takes_is_offered(client, text, words):
    offered = Vocabulary(client, []).get_completions(Document(text), CompleteEvent())
    assert {completion.text for completion in offered} == words
