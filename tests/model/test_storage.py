import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, InputError
from kpcomplete.support.files import replacing
from tests.support import low_rank, run

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
def test_round_trip_keeps_everything(model, tmp_path):
    before = Completer(3, 2.5, model=model, rating_range=(0, 6)).fit(low_rank(20, 15))
    before = before.fold_in([('ü,"\n', 1), ("007", 2)], [1, 2])
    before.save(tmp_path / "m.kpm")
    after = Completer.load(tmp_path / "m.kpm")
    assert (after.report_, after.get_params()) == (before.report_, before.get_params())
    assert after.recommend().equals(before.recommend())
    assert after.fold_in([(3, 4)], [5]).recommend().equals(before.fold_in([(3, 4)], [5]).recommend())


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_released_format_opens_whole(version):
    """The .json beside each model holds what the release that saved it answered."""
    completer = Completer.load(FIXTURES / f"format-{version}.kpm")
    then = json.loads((FIXTURES / f"format-{version}.json").read_text())
    assert then["report"].items() <= completer.report_.to_dict().items()
    assert completer.predict(then["pairs"]) == pytest.approx(then["predictions"], rel=1e-12)
    assert completer.recommend("3").item.tolist() == then["recommended"]
    folded = completer.fold_in([("3", "0"), ("new", "1")], [1, 5])
    assert folded.predict(then["pairs"]) == pytest.approx(then["folded"], rel=1e-9)


@pytest.mark.parametrize("version", [2, 3])
def test_the_parts_that_format_2_added_answer_as_they_did(version):
    completer = Completer.load(FIXTURES / f"format-{version}.kpm")
    then = json.loads((FIXTURES / f"format-{version}.json").read_text())
    np.testing.assert_allclose(completer.predict_interval(then["pairs"]), then["intervals"], rtol=1e-9)
    assert completer.recommend("3", by="choice").item.tolist() == then["chosen"]
    grown = completer.fold_in([("3", "x"), ("4", "x"), ("5", "x")], [1, 5, 2])
    assert grown.predict([("6", "x")]) == pytest.approx(then["new_item"], rel=1e-9)


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, path = (FIXTURES / "format-1.kpm").read_bytes(), tmp_path / "m.kpm"
    expected, refused = Completer.load(FIXTURES / "format-1.kpm").recommend(), 0
    for at in range(0, len(whole), 37):
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :]):
            path.write_bytes(content)
            try:
                assert Completer.load(path).recommend().equals(expected)
            except InputError:
                refused += 1
    assert refused > len(whole) / 37


def rewritten(tmp_path, name, write):
    path = tmp_path / "m.kpm"
    with zipfile.ZipFile(FIXTURES / "format-1.kpm") as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            with new.open(member, "w") as file:
                write(file) if member == name else file.write(old.read(member))
    return path


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match=r"format version 99.*upgrade"):
        Completer.load(rewritten(tmp_path, "kpcomplete.json", lambda file: file.write(b'{"format_version": 99}')))


def test_a_pickled_array_is_not_loaded(tmp_path):
    with pytest.raises(InputError, match="allow_pickle"):
        Completer.load(rewritten(tmp_path, "levels.npy", lambda file: np.save(file, np.array([{}]))))


def test_a_failed_write_leaves_the_old_file_and_a_good_one_keeps_its_mode_and_link(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with pytest.raises(ZeroDivisionError), replacing(link) as file:
        file.write(b"half") / 0
    assert (target.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
    with replacing(link) as file:
        file.write(b"new")
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)


def test_fields_that_a_later_release_adds_are_passed_over(tmp_path):
    with zipfile.ZipFile(FIXTURES / "format-1.kpm") as archive:
        header = json.loads(archive.read("kpcomplete.json"))
    for part in (header, header["report"], header["report"]["validation"], header["settings"], header["fold_in"]):
        part["from_the_future"] = 1
    path = rewritten(tmp_path, "kpcomplete.json", lambda file: file.write(json.dumps(header).encode()))
    assert Completer.load(path).report_ == Completer.load(FIXTURES / "format-1.kpm").report_


def test_a_model_of_format_2_with_every_optional_part_answers_as_it_did():
    completer = Completer.load(FIXTURES / "format-2-parts.kpm")
    then = json.loads((FIXTURES / "format-2-parts.json").read_text())
    assert then["report"].items() <= completer.report_.to_dict().items()
    assert completer.predict(then["pairs"]) == pytest.approx(then["predictions"], rel=1e-12)
    assert completer.predict(then["pairs"], round=True) == pytest.approx(then["rounded"], rel=1e-12)
    np.testing.assert_allclose(completer.predict_interval(then["pairs"]), then["intervals"], rtol=1e-9)
    assert completer.recommend("3", 5).item.tolist() == then["recommended"]
    assert completer.recommend("3", 5, by="choice").item.tolist() == then["chosen"]
    assert completer.similar("4", 5).similar.tolist() == then["similar"]
    grown = completer.fold_in(
        [("3", "x"), ("4", "x"), ("5", "x"), ("new", "1"), ("new", "3")],
        [4, 7, 5, 6, 90],
        sample_weight=[1, 2, 3, 1, 2],
        user_features=pd.DataFrame({"user": ["new", "bare"], "age": [25, 60]}),
        item_features=pd.DataFrame({"item": ["x", "y"], "kind": ["a", "c"]}),
    )
    assert grown.predict(then["grown_pairs"]) == pytest.approx(then["grown"], rel=1e-9)


def test_the_second_stage_of_format_3_answers_as_it_did():
    completer, then = Completer.load(FIXTURES / "format-3.kpm"), json.loads((FIXTURES / "format-3.json").read_text())
    assert completer.predict(pd.DataFrame(then["timed_pairs"])) == pytest.approx(then["timed"], rel=1e-5)


@pytest.mark.parametrize("name", ["2-table", "3-table", "3-series"])
def test_a_table_model_fills_as_it_did(name):
    given, model, filled = (FIXTURES / f"format-{name}.{end}" for end in ("given.csv", "kpm", "filled.csv"))
    assert run("complete", given, "--from-model", model, "--interval", 0.9).out == filled.read_text()
