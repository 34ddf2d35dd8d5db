//! Which spellings the built-in profiles take to be one call.

use serde_json::json;

use crate::profiles::Profiled;

#[test]
fn a_flag_matches_in_every_spelling_and_place() {
    Profiled::builtin("kubectl").same(
        &[
            "get pods -n prod -o json",
            "--namespace=prod get pods -ojson",
            "-o json get -n=prod pods",
            "--output=json --namespace prod get pods",
        ],
        &[
            "get pods -n dev -o json",
            "get pods -n json -o prod",
            "get pods -n prod",
            "get pods -n prod -o json -w",
        ],
    );
}

#[test]
fn positionals_keep_their_order() {
    Profiled::builtin("kubectl").same(&["cp a b -c app", "cp a -c app b"], &["cp b a -c app"]);
}

#[test]
fn f_takes_a_value_in_apply_and_none_in_logs() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.same(&["apply -f web", "apply --filename=web", "-f web apply"], &["apply web -f"]);
    kubectl.same(&["logs -f web", "logs web -f", "logs web --follow"], &["logs --filename=web"]);
}

#[test]
fn an_optional_value_is_never_the_next_argument() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.same(
        &["delete pod --dry-run client", "delete --dry-run pod client"],
        &["delete pod --dry-run=client", "delete pod client --dry-run=true"],
    );
    kubectl.same(
        &["delete pod --dry-run=client", "--dry-run=client delete pod"],
        &["delete pod --dry-run", "delete pod --dry-run=server", "delete pod --dry-run="],
    );
}

#[test]
fn switches_bundle_and_equal_true() {
    Profiled::builtin("docker").same(
        &[
            "run -it -e A=1 alpine",
            "run -tieA=1 alpine",
            "run --tty=true -ie A=1 alpine",
            "run --env=A=1 -ti=true alpine",
        ],
        &["run -i -e A=1 alpine", "run -i --tty=false -e A=1 alpine"],
    );
}

#[test]
fn what_follows_a_double_dash_is_not_the_tools_own() {
    Profiled::builtin("kubectl").same(
        &["exec web -c app -- ls -n 1", "exec --container=app web -- ls -n 1"],
        &["exec web -c app -- ls --namespace 1", "exec web -c app -n 1 -- ls", "exec web -c app ls -n 1"],
    );
}

#[test]
fn what_follows_the_image_is_not_dockers_own() {
    let docker = Profiled::builtin("docker");
    docker.same(
        &["run --rm -w /src alpine ls -it", "run --workdir=/src --rm alpine ls -it"],
        &[
            "run --rm -w /src alpine ls -ti",
            "run -w /src alpine --rm ls -it",
            "run --rm -it -w /src alpine ls",
        ],
    );
    docker.same(&["exec -u root db env -i", "exec --user=root db env -i"], &["exec -i -u root db env"]);
}

#[test]
fn repeats_of_one_flag_keep_their_order() {
    Profiled::builtin("docker").same(
        &["run -e A=1 --rm -e B=2 alpine", "run --rm --env A=1 -eB=2 alpine"],
        &["run -e B=2 --rm -e A=1 alpine", "run -e A=1 --rm alpine", "run -e A=1 -e B=2 -e B=2 --rm alpine"],
    );
    Profiled::builtin("curl").same(&["-H a:1 -H b:2 url", "--header a:1 url -Hb:2"], &["-H b:2 -H a:1 url"]);
}

#[test]
fn curl_has_equals_after_long_names_and_has_negated_switches() {
    let curl = Profiled::builtin("curl");
    curl.same(
        &["-fsSLo out url", "url --fail --silent -SL --output out", "-fsSL --output=out url"],
        &["-fsSL -o=out url"],
    );
    curl.same(&["-d=x url", "url --data =x"], &["-d x url"]);
    curl.same(&["--no-silent -# url", "url --progress-bar --no-silent"], &["--silent -# url"]);
}

#[test]
fn a_value_may_look_like_a_flag_or_a_subcommand() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.same(&["logs web --tail -1", "logs --tail=-1 web"], &[]);
    kubectl.same(&["apply -f -", "apply --filename=-"], &["apply -f"]);
    kubectl.same(&["get pods -l -- -w", "get -w pods --selector=--"], &[]);
    kubectl.same(&["logs web -c proxy", "-c proxy logs web"], &[]);
    kubectl.same(&["logs web -c debug -n get", "-n get -c debug logs web"], &[]);
}

#[test]
fn a_flag_between_two_subcommands_belongs_to_the_inner_one() {
    Profiled::builtin("kubectl").same(
        &["create job x --image=a -o yaml", "create -o yaml --image a job x"],
        &["create job x --image=a"],
    );
}

#[test]
fn dockers_own_flags_are_apart_from_its_subcommands() {
    let docker = Profiled::builtin("docker");
    docker.same(
        &["-c prod run -c 2 alpine", "--context=prod run --cpu-shares=2 alpine"],
        &["-c 2 run -c prod alpine"],
    );
    docker.same(&["--config a service create web"], &["service create --config a web"]);
    docker.same(&["ps -a", "ps --all"], &["-a ps"]);
}

#[test]
fn a_subcommand_matches_under_its_other_names() {
    Profiled::builtin("kubectl").same(&["create configmap x", "create cm x"], &["create ns x"]);
    let docker = Profiled::builtin("docker");
    docker.same(&["ps", "container ls", "container list", "container ps"], &["image ls", "ls", "container"]);
    docker.same(&["build -t a .", "image build . -t a", "builder build --tag=a ."], &[]);
    docker.same(&["run --net=host alpine", "container run --network host alpine"], &[]);
}

#[test]
fn an_unknown_flag_is_compared_as_written_and_in_place() {
    Profiled::builtin("kubectl").same(
        &["get pods --new=1 -n prod", "-nprod get pods --new=1"],
        &["get pods --new 1 -n prod", "get --new=1 pods -n prod", "get pods -n prod"],
    );
}

#[test]
fn an_unknown_subcommand_has_only_the_global_flags() {
    Profiled::builtin("kubectl")
        .same(&["neat -n prod -o json", "neat --namespace=prod -o json"], &["neat -n prod -ojson"]);
    let docker = Profiled::builtin("docker");
    docker.same(&["-D scout cves -v", "--debug scout cves -v"], &["-D scout cves --version"]);
    docker.check("scout ... -v", &["scout cves -v"], &["-v scout cves"]);
}

#[test]
fn assertions_match_by_meaning_and_the_log_keeps_the_spelling() {
    let Profiled(t) = Profiled::new("kubectl", json!({"...": ""}));
    t.bash("tool --namespace=prod get pods -ojson").success();
    t.cmdshim(["assert", "tool", "get pods -n prod -o json", "--times", "1"]).success();
    t.cmdshim(["assert", "--in-order", "tool get pods -n prod ..."]).success();
    t.cmdshim(["assert", "tool", "... -n prod", "--never"]).code(1);
    t.cmdshim(["assert", "tool", "get pods -n dev -o json"]).code(1);
    t.cmdshim(["calls", "tool", "get ... -o json", "--count"]).stdout("1\n");
    assert_eq!(t.log()[0]["args"], json!(["--namespace=prod", "get", "pods", "-ojson"]));
}

#[test]
fn values_that_are_empty_or_not_utf8_stay_distinct() {
    let Profiled(t) = Profiled::new("kubectl", json!({r"get -l $'\xff'": "ff", "get -l ''": "empty"}));
    t.bash(r"tool get -l$'\xff'; tool get --selector=").stdout("ffempty");
    t.bash(r"tool get -l$'\xfe'").code(125);
    t.bash(r"tool get -$'\xff'").code(125);
}

#[test]
fn a_call_with_unknown_flags_before_its_subcommand_matches_its_own_spelling() {
    let tool = Profiled::builtin("kubectl");
    for call in ["-o --unknown x run web", "-i x -Y y run web"] {
        tool.check(call, &[call], &["run web"]);
        tool.check(call.replace("web", "*"), &[call], &["run web"]);
        tool.check(format!("{call} ..."), &[call], &["run web"]);
    }
}
