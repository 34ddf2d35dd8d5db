"""Run with `pytest`. The `shims` fixture comes with the cmdshim package."""

from pod_report import unhealthy_pods

from cmdshim import Result


def test_pods_that_are_not_running_are_counted(shims):
    shims.load("cluster.json")

    assert unhealthy_pods() == {"dev": 1, "prod": 0}
    shims["kubectl"].assert_any_call("get", "pods", "-n", "prod", ...)


def test_a_forbidden_namespace_does_not_stop_the_report(shims):
    shims.load("cluster.json")
    shims["kubectl"].when("get pods -n dev ...").then_return(Result(stderr="Forbidden\n", exit=1))

    assert unhealthy_pods() == {"dev": None, "prod": 0}


def test_an_empty_cluster_takes_one_call(shims):
    kubectl = shims.patch("kubectl", return_value={"items": []})

    assert unhealthy_pods() == {}
    kubectl.assert_called_once_with("get", "namespaces", "-o", "json")
