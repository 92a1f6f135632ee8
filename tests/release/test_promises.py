"""What was written against a release keeps working, and what it stored still opens.

Each folder here is a release: its names and signatures, and files that it wrote and printed.
"""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest

import optik as ok
from support import ROOT, run_json, stored
from support.surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
today = cache(surface)


def promised(release, part):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))[part]


def takes_every_call(old, new):
    """Whether any call that fitted the old parameters means the same with the new ones."""
    old, new = ([tuple(own.split(" ", 1)) for own in side] for side in (old, new))
    leading = [own for own in old if own[0] in POSITIONAL]
    if [own[1] for own in new[: len(leading)]] != [own[1] for own in leading]:
        return False
    kept = all(
        (kind, text) in new
        or ("POSITIONAL_OR_KEYWORD", text) in new
        or (kind == "VAR_KEYWORD" and len(new) >= len(old))  # Its keywords are now spelled out.
        for kind, text in old
    )
    added = [own for own in new if own[1] not in [text for _, text in old]]
    return kept and all("=" in text or text[0] == "*" for _, text in added)


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=1", "KEYWORD_ONLY c=2"], True),
        (["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1"], True),
        (["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=2"], False),
        (["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=1", "KEYWORD_ONLY c"], False),
        (["POSITIONAL_OR_KEYWORD z", "KEYWORD_ONLY b=1"], False),
        (["KEYWORD_ONLY a", "KEYWORD_ONLY b=1"], False),
        (["POSITIONAL_OR_KEYWORD a"], False),
    ],
)
def test_the_comparison_of_signatures_tells_a_break_from_an_addition(new, fits):
    assert takes_every_call(["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b=1"], new) == fits


@each_release
def test_every_name_is_there_and_takes_the_calls_that_it_took(release):
    names, now = promised(release, "names"), today()["names"]
    assert [name for name in names if name not in now] == []
    calls = {name: old for name, old in names.items() if old is not None}
    assert [name for name, old in calls.items() if not takes_every_call(old, now[name] or [])] == []


@each_release
def test_every_flag_is_there_with_its_default_and_its_choices(release):
    now = today()["flags"]
    for flag, (default, *choices) in promised(release, "flags").items():
        assert now[flag][0] == default and set(choices) <= set(now[flag][1:]), flag


@each_release
@pytest.mark.parametrize("build", stored.OPTIMA)
def test_its_model_files_give_their_optima(release, build):
    paths = list(release.glob(f"{build.__name__}.*"))
    assert len(paths) >= 2
    for path in paths:
        assert ok.read(path).solve().objective == pytest.approx(stored.OPTIMA[build]), path.name


@each_release
def test_its_results_file_is_resumed_without_a_solve(release, tmp_path):
    path = shutil.copy(release / "sweep.jsonl", tmp_path)
    table = ok.sweep(stored.every_function(), stored.SCENARIOS, results=path, values="x")
    rows = [json.loads(line) for line in (release / "sweep.jsonl").read_text().splitlines()[1:]]
    assert table["seconds"].tolist() == [row["seconds"] for row in rows]
    assert table["objective"].tolist() == [row["objective"] for row in rows]


def nearly(value):
    if isinstance(value, dict):
        return {key: nearly(own) for key, own in value.items()}
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value


@each_release
def test_each_command_prints_the_keys_and_figures_that_it_printed(release, capsys, monkeypatch):
    monkeypatch.chdir(release)
    samples = str(ROOT / "formulations" / "samples")
    lines = (
        (release / name).read_text().splitlines() for name in ("commands.txt", "printed.jsonl")
    )
    for command, printed in zip(*lines, strict=True):
        code, now = run_json(capsys, *(own.replace("SAMPLES", samples) for own in command.split()))
        assert code == 0
        for key, value in json.loads(printed).items():
            assert now[key] == nearly(value), (command, key)
