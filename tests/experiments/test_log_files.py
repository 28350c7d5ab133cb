import pytest

from experiments.reading.log_file import read_log


@pytest.fixture(params=["", "# A comment makes it read cell by cell.\n"], ids=["fast", "slow"])
def read(request, tmp_path):
    def read(content, name="log.csv"):
        (tmp_path / name).write_text(content + request.param, "utf-8")
        return read_log(tmp_path / name, None)

    return read


@pytest.mark.parametrize(
    "names",
    [("4711.1", "4711.10"), ("7", "007"), ("1e3", "1000"), ("0.1", "0.10000000000000001")],
)
def test_run_names_are_text(read, names):
    log = read("run,time,fidelity\n{0},1,1\n{1},2,1\n{0},3,1\n".format(*names))
    assert (list(log.run), list(log.time)) == ([0, 0, 1], [1, 3, 2])


def test_spaces_around_a_run_name_do_not_count(read):
    assert list(read("time,fidelity,run\n1,1,a\n2,1, a\n3,1,a \n").run) == [0, 0, 0]


def test_a_fidelity_may_be_a_rounding_error_outside_its_range(read):
    assert list(read("time,fidelity\n1,1.00000002\n2,1.0000001\n3,-3e-8\n").fidelity) == [1, 1, 0]
    with pytest.raises(ValueError, match=r"line 2: fidelity = 1\.0001 "):
        read("time,fidelity\n1,1.0001\n")


@pytest.mark.parametrize(
    "head",
    [
        "run,time,fidelity,power\n,ms,%,mW",
        "run,time,fidelity,power\n#,[MS],[%],",
        "Run,Time (Ms),Fidelity (%),Power\n",
    ],
)
def test_units_in_or_under_the_header(read, head):
    log = read(f"{head}\n0,1500,90,3\n0,2000,80,3\n")
    assert (list(log.time), list(log.fidelity), list(log.line)) == ([1.5, 2], [0.9, 0.8], [3, 4])


def test_another_format_is_told_which_is_read(read):
    with pytest.raises(ValueError, match="looks like JSON, but a log is read as CSV"):
        read('[{"time": 1, "fidelity": 1}]\n', "log.json")
