import json

import pytest

import cmdshim
from cmdshim import Shims, call, patch
from support import out, run


def rules(**commands):
    return {"commands": commands}


def test_a_fixture_file_and_its_bodies_are_found_from_the_folder(tmp_path):
    (tmp_path / "body").write_text("from a file")
    (tmp_path / "f.json").write_text(json.dumps(rules(a={"": {"stdout_file": "body"}})))
    with Shims(tmp_path) as shims:
        shims.load("f.json", rules(b={"": {"stdout_file": "body"}}))
        assert out("a") == out("b") == "from a file"
    shims["a"].assert_called_once_with()


def test_later_fixtures_and_when_rules_go_in_front(shims):
    shims.load(rules(tool={"*": "first"}))
    assert out("tool", "b") == "first"
    shims.load(rules(tool={"b": "second"}))
    shims["tool"].when("c").then_return("when")
    assert [out("tool", arg) for arg in "abc"] == ["first", "second", "when"]
    assert shims["tool"].call_args_list == [call(arg) for arg in "babc"]


def test_a_patch_hides_a_fixture_until_it_ends(shims):
    shims.load(rules(tool={"": ["1", "2"]}))
    assert out("tool") == "1"
    with patch("tool", return_value="patch"):
        assert out("tool") == "patch"
    assert out("tool") == "2"


def test_inner_shims_add_to_outer_ones_and_leave_nothing_behind():
    with Shims() as outer:
        outer.load(rules(tool={"*": "outer"}))
        with pytest.raises(AssertionError, match="tool too many"), Shims() as inner:
            inner.load(rules(tool={"a": "inner"}))
            answers = [out("tool", "a"), out("tool", "b")]
            run("tool", "too", "many")
        assert [*answers, out("tool", "a")] == ["inner", "outer", "outer"]
    assert (len(inner.calls), len(outer.calls)) == (3, 4)


def test_one_report_lists_every_unmet_count():
    with pytest.raises(AssertionError, match=r"(?s)a once.*b never"), Shims() as shims:
        shims.load(rules(a={"once": {"times": 1}}, b={"never": {"times": 0}}))
        run("b", "never")


def test_the_counts_of_outer_shims_are_not_checked_early():
    with Shims() as outer:
        outer.load(rules(tool={"": {"times": 1}}))
        with Shims() as inner:
            inner.patch("other")
        out("tool")
    assert outer["tool"].call_count == 1


def test_a_fixtures_state_profiles_and_log_env_apply(shims, monkeypatch):
    monkeypatch.setenv("STAGE", "prod")
    fixture = rules(kubectl={"get pods -n a": {"state": {"up": "yes"}, "stdout": "pods"}})
    shims.load(
        {
            **fixture,
            "state": {"up": "yes"},
            "profiles": {"kubectl": "kubectl"},
            "log_env": ["STAGE"],
        }
    )
    assert out("kubectl", "get", "--namespace=a", "pods") == "pods"
    shims["kubectl"].assert_called_with("get", "pods", "-n", "a")
    shims.assert_in_order("kubectl get pods -n a")
    assert shims.calls[0].env == {"STAGE": "prod"}


def test_order_is_checked_across_commands_even_after_the_end():
    with Shims() as shims:
        shims.patch("docker")
        with patch("kubectl"):
            out("sh", "-c", "docker build .; docker push; kubectl apply")
    assert [each.command for each in shims.calls] == ["docker", "docker", "kubectl"]
    shims.assert_in_order("docker build ...", "kubectl apply")
    with pytest.raises(AssertionError, match="docker build"):
        shims.assert_in_order("kubectl apply", "docker build ...")


def test_a_bad_fixture_is_refused_with_its_place(shims, tmp_path):
    (tmp_path / "bad.json").write_text('{"commands": {"tool": {"": {"stdot": ""}}}}')
    with pytest.raises(cmdshim.Error, match=r"bad\.json:1:29"):
        shims.load(tmp_path / "bad.json")
    with pytest.raises(KeyError, match="not among"):
        shims["tool"]


def test_shims_work_only_inside_their_block():
    shims = Shims()
    with pytest.raises(cmdshim.Error, match="enter"):
        shims.patch("tool")
    with shims:
        pass
    with pytest.raises(cmdshim.Error, match="ended"):
        shims.patch("tool")
