"""A driver's script is split as `hdc run` splits one."""


def test_a_label_that_is_a_keyword_deletes_nothing(v6):
    v6.query("ALTER GRAPH CURRENT_GRAPH ADD NODE {Brick (), Set ({name STRING})}")
    v6.query("INSERT (:Brick), (:Brick), (:Set {name: 'castle'})")
    v6.query("RETURN 1;\nMATCH (s:Set {name: 'no such'})\nMATCH (b:Brick)\nDETACH DELETE b")
    assert v6.query("MATCH (b:Brick) RETURN count(b) AS n") == {"n": [2]}
