from tests.support import run, run_json


def test_each_circuit_is_listed():
    found = run_json("nested", "2^3", "--model", "2fi", "--submodel", "main")
    assert found["kept"] == [] and len(found["new"]) == found["counts"]["new"] == 20
    assert found["refined"] == [
        {"circuit": [1, -1, -1, 1, -1, 1, 1, -1], "witness": [1, -1, -1, 1, 0, 0, 0, 0]}
    ]


def test_text_has_the_users_run_numbers():
    text = run("nested", "2^3", "--runs", "4-8", "--model", "2fi", "--submodel", "A + B + C").stdout
    assert "it has 1 new" in text and "[5] - [6] - [7] + [8]" in text


def test_a_matrix_file(tmp_path):
    path = tmp_path / "a.mat"
    path.write_text("3 4\n1 1 1 1\n0 1 2 3\n0 1 4 9\n")
    counts = run_json("nested", path, "--submodel", "c1,c2")["counts"]
    assert counts == {"kept": 0, "refined": 1, "new": 4}


def test_refusals():
    assert "swap them" in run("nested", "2^3", "--submodel", "2fi", status=2).stderr
    assert "--submodel" in run("nested", "2^3", status=2).stderr
    assert "--max-support" in run("nested", "2^8", "--submodel", "A", status=2).stderr
