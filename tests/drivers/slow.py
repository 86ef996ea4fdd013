"""Endless work on the graph of `tests.diamonds`, in each dialect's words."""

_UQL = 'ab().src({_id == "0"}).dest({_id == "40"}).depth(80) as p return count(p)'
QUERIES = {
    "v4": _UQL,
    "v5": _UQL,
    "v6": 'MATCH p = ({_id: "0"})-[]->{80}({_id: "40"}) RETURN count(p)',
}


def start_job(client):
    options = {"record_path": 1, "order": "desc", "limit": 9_000_000}
    return client.sssp_to_file("diamonds", "0", "paths", **options).id
