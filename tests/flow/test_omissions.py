import pytest

from optik.cli import main

ARCS = "from,to,capacity,cost\na,b,5,1\nb,c,5,1\na,c,,5\n"
DEMANDS = "origin,destination,demand\na,c,8\n"


@pytest.mark.parametrize(
    ("arcs", "demands", "cost", "warning"),
    [
        (ARCS, DEMANDS, "linear", ""),
        (ARCS.replace("capacity", "Capacity (t)"), DEMANDS, "linear", "'Capacity (t)' is not used"),
        (ARCS.replace("cost", "unit_cost"), DEMANDS, "linear", "each arc costs 1"),
        (ARCS.replace("cost", "unit_cost"), DEMANDS, "quartic", ""),
        (ARCS.replace(",,5", ",,"), DEMANDS, "linear", "1 arc, the first in row 3"),
        (ARCS, DEMANDS, None, "Add --cost linear"),
        (ARCS, "comodity,origin,destination,demand\nk,a,c,8\n", "linear", "mean 'commodity'"),
    ],
)
def test_no_column_is_passed_over_in_silence(tmp_path, capsys, arcs, demands, cost, warning):
    files = tmp_path / "arcs.csv", tmp_path / "demands.csv"
    for file, text in zip(files, (arcs, demands), strict=True):
        file.write_text(text)
    assert main(["flow", *map(str, files), *(["--cost", cost] if cost else [])]) == 0
    printed = capsys.readouterr().err
    assert warning in printed and bool(warning) == bool(printed)
