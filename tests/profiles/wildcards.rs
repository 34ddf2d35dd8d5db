//! How `*`, captures and `...` combine with flags.

use serde_json::json;

use crate::profiles::Profiled;

#[test]
fn a_star_takes_a_positional_or_a_value_and_never_a_known_flag() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check("get *", &["get pods", "get --new"], &["get -w", "get", "get pods -w"]);
    kubectl.check(
        "get pods -n *",
        &["-nprod get pods", "get pods --namespace="],
        &["get pods", "get pods -w"],
    );
    kubectl.check("get pods -o=jsonpath=*", &["get pods --output jsonpath={.a}"], &["get pods -o json"]);
    kubectl.check("delete pod --dry-run=*", &["delete pod --dry-run=client"], &["delete pod --dry-run"]);
}

#[test]
fn a_capture_holds_the_value_however_either_side_spells_the_flag() {
    let kubectl = Profiled::builtin("kubectl");
    for flag in ["-n <ns>", "-n<ns>", "-n=<ns>", "--namespace=<ns>", "--namespace <ns>"] {
        let pattern = format!("get <kind> {flag} --watch=<on>");
        kubectl.load(json!({"args": pattern, "stdout": format!("{flag}: {{{{ kind }}}} {{{{ ns }}}} {{{{ on }}}}"), "template": true}));
        for call in ["get pods -wn prod", "-nprod get -w pods", "get --namespace=prod pods --watch"] {
            kubectl.call(call).stdout(format!("{flag}: pods prod true"));
        }
    }
}

#[test]
fn dots_among_the_flags_permit_more_flags_anywhere() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check("get pods ...", &["get pods", "-n prod get -w pods web"], &["get nodes"]);
    kubectl.check("get ... -o json", &["get -ojson pods -n prod"], &["get pods -o yaml", "get pods"]);
    kubectl.check("get pods -n ...", &["get pods -n prod", "get -nprod pods -w web"], &["get pods"]);
    kubectl.check("...", &["", "-n", "get pods -- x", "--new"], &[]);
}

#[test]
fn dots_after_the_flags_end_take_only_words() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check("exec web -- ...", &["exec web -- ls -n 1"], &["exec web -n prod -- ls"]);
    kubectl.check("exec ... -- sh -c *", &["exec -it web -- sh -c ls"], &["exec web -c ls -- sh"]);
    let docker = Profiled::builtin("docker");
    docker.check("run alpine ...", &["run alpine", "run alpine ls --rm"], &["run --rm alpine ls"]);
    docker.check("run ... alpine ls -l", &["run --rm -e A=1 alpine ls -l"], &["run -l x alpine ls"]);
    docker.check(
        "run ... --privileged ...",
        &["run --privileged alpine ls"],
        &["run alpine ls --privileged"],
    );
}

#[test]
fn with_dots_the_repeats_are_a_subsequence() {
    Profiled::builtin("docker").check(
        "run -e A=* -e C=3 ...",
        &["run -e A=1 -e B=2 -e C=3 alpine", "run -e C=3 -e A=1 -e C=3 alpine"],
        &["run -e C=3 -e A=1 alpine", "run -e A=1 alpine -e C=3"],
    );
}

#[test]
fn a_hidden_subcommand_is_the_calls() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check("... -f web", &["apply --filename=web", "logs web --follow"], &["apply -f db", "logs web"]);
    kubectl.check("* pods -o json", &["get -ojson pods"], &["get pods", "get nodes -o json"]);
    kubectl.check("-o * get pods", &["get pods -ojson"], &["get pods"]);
    kubectl.check("-A ...", &["get pods --all-namespaces"], &["get pods"]);
    kubectl.check("... events", &["get events", "events"], &["get pods"]);
    kubectl.check("create * x --image=a", &["create deploy x --image a"], &["create deploy x"]);
    kubectl.check("... cm x", &["create configmap x"], &["create ns x"]);
}

#[test]
fn wildcards_see_through_shortcuts() {
    let docker = Profiled::builtin("docker");
    docker.check("* web -t 1", &["stop --timeout=1 web"], &["stop web"]);
    docker.check("container * web", &["stop web", "container kill web"], &["pull web"]);
    docker.check("image ...", &["rmi a", "image ls"], &["ps"]);
    docker.check(
        "... run ... alpine ls -l",
        &["-c prod container run --rm alpine ls -l"],
        &["create alpine ls -l"],
    );
    docker.check("... --context prod ...", &["-c prod ps"], &["ps", "run -c prod alpine"]);
    docker.check("... logs -f web", &["service logs web -f", "logs --follow web"], &["logs web"]);
}

#[test]
fn a_word_that_looks_like_a_flag_and_names_none_takes_any_one_flag() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check(
        "delete pod --dry*",
        &["delete --dry-run=client pod", "delete pod --dry-run", "delete pod --dryer"],
        &["delete pod", "delete pod --dry-run --now"],
    );
    kubectl.check(
        "delete pod --* --dry*",
        &["delete pod --dry-run --now"],
        &["delete pod --dry-run", "delete pod --all --now"],
    );
    kubectl.check("apply -f a --file*", &["apply -f a -f b"], &["apply -f a"]);

    let replicas = json!(["scale", "web", {"regex": r"--replicas=(?<n>\d+)"}]);
    kubectl.check(replicas.clone(), &["scale --replicas 3 web"], &["scale web --replicas x"]);
    kubectl.load(json!({"args": replicas, "stdout": "{{ n }}", "template": true}));
    kubectl.call("scale --replicas 12 web").stdout("12");
}

#[test]
fn a_matcher_object_can_be_a_flags_value() {
    Profiled::builtin("curl").check(
        json!(["-d", {"contains": "id"}, {"regex": "https://.*"}]),
        &["https://a --data {id:1}"],
        &["https://id --data x"],
    );
}
