"""An HDC graph holds what it was given, from the moment that it was asked for."""

import pytest

import hdc_client

COSTS = 'algo(sssp).params({ids: "a", edge_schema_property: "w", return_id_uuid: "id"})'


def create(ask, options, name="h"):
    ask(f'hdc.graph.create("{name}", {{{options}}}).to("hdc-server-1")')


def test_it_holds_only_its_schemas_and_properties_and_the_edges_between_its_nodes(club, ask):
    ask('insert().into(@knows).edges({_from: "a", _to: "k", w: 1})')
    create(ask, 'nodes: {user: ["age"]}, edges: {"*": []}')
    nodes = ask("exec{find().nodes() as n return n{*}} on h")
    assert [node["values"] for node in nodes] == [{"age": 3}, {"age": 10}, {"age": None}]
    assert ask("exec{find().edges() as e return e._to, e.w} on h") == [
        (end, None) for end in "bccc"
    ]
    assert ask("exec{find().nodes({@club}) as n return n} on h") == []


@pytest.mark.parametrize(("update", "cost"), [("static", 3), ("sync", 1.5)])
def test_only_sync_follows_writes(club, ask, update, cost):
    create(ask, f'update: "{update}"')
    ask("update().edges({w == 2}).set({w: 0.5})")
    assert ask(f"exec{{{COSTS} as r return r}} on h") == [("b", 1), ("c", cost)]


def test_sync_follows_the_drop_of_what_it_names(club, ask):
    create(ask, 'nodes: {user: ["age"], club: []}, edges: {knows: ["w"]}, update: "sync"')
    ask("drop().edge_property(@knows.w).node_schema(@club)")
    assert ask("exec{find().nodes() as n return n._id} on h") == ["a", "b", "c"]
    with pytest.raises(hdc_client.NotFoundError, match="the weight w is unknown"):
        ask(f"exec{{{COSTS} as r return r}} on h")


def test_a_call_that_names_no_graph_runs_on_the_default_one(club, ask):
    create(ask, "")
    with pytest.raises(hdc_client.FailedPreconditionError, match="no default"):
        ask(f"{COSTS} as r return r")
    create(ask, "default: true", name="chosen")
    assert ask(f"{COSTS} as r return r") == [("b", 1), ("c", 3)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('nodes: {usr: ["*"]}', "no node schema 'usr'"),
        ('edges: {knows: ["weight"]}', "no property 'weight'"),
        ('nodes: ["user"]', "maps schemas to lists of properties"),
        ('direction: "both"', '"undirected" or "in" or "out"'),
        ("loadid: true", "did you mean 'load_id'"),
    ],
)
def test_a_bad_definition_leaves_nothing(club, ask, options, message):
    with pytest.raises(hdc_client.HdcError, match=message):
        create(ask, options)
    assert (club.hdc_graphs(), club.jobs()) == ([], [])


@pytest.mark.parametrize("drop", ["DROP", "FORCE DROP"])
def test_a_dropped_graph_takes_its_hdc_graphs_and_jobs_along(club, ask, drop):
    create(ask, "")
    ask(f"{drop} GRAPH {club.graph}")
    ask(f"CREATE GRAPH {club.graph}")
    assert (club.hdc_graphs(), club.jobs()) == ([], [])


@pytest.mark.parametrize("name", ["../costs", "/tmp/costs", "a\\\\b", "..", ""])
def test_a_filename_is_never_a_path(diamond, ask, name):
    call = 'algo(sssp).params({projection: "h", ids: "a"})'
    with pytest.raises(hdc_client.InvalidArgumentError, match="filename"):
        ask(f'{call}.write({{file: {{filename: "{name}"}}}})')


def test_statistics_can_be_written_to_the_job(diamond):
    job = diamond.query('CALL algo.sssp.write("h", {ids: "a"}, {stats: {}})').wait()
    assert job.result == {"nodesReached": "5", "maxDistance": "3"}
