//! What a miss says, and what `spec` refuses.

use serde_json::json;

use crate::profiles::Profiled;
use crate::support::Scratch;

fn with_spec(name: &str) -> Profiled {
    Profiled::new(json!({"use": name, "spec": true}), json!({"...": "answered"}))
}

#[test]
fn a_miss_names_the_flag_or_the_argument_at_fault() {
    let kubectl = Profiled::new("kubectl", json!({"delete pod web -n prod --dry-run -f a -f b": ""}));
    for (call, fault) in [
        ("delete pod web -ndev --dry-run -fa -fb", r#"^^^^ --namespace is "dev""#),
        ("delete pod web --dry-run -fa -fb", "^^ --namespace is missing"),
        ("delete pod web -nprod --dry-run -fa -fb --now", "^ --now is extra"),
        ("delete pod web -nprod --dry-run -fa -fb -oname", r#"^ --output "name" is extra"#),
        ("delete pod web -nprod --dry-run=client -fa -fb", r#"--dry-run has a value, "client""#),
        ("delete pod web -nprod --dry-run -fb -fa", r#"--filename "b" comes too early"#),
        ("delete pod web -nprod --dry-run -fa", "--filename is given only 1 time"),
        ("-n prod delete pod db --dry-run -fa -fb", r#"^^^ argument 5 is "db""#),
        ("delete pod web db -nprod --dry-run -fa -fb", r#"argument 4, "db", is extra"#),
        ("delete pod -nprod --dry-run -fa -fb", "^^^ no argument matches this"),
    ] {
        kubectl.call(call).code(125).stderr_has(fault);
    }
}

#[test]
fn a_miss_names_the_opposite_the_list_or_the_order_at_fault() {
    for (name, pattern, call, fault) in [
        ("kubectl", "get -n dev ...", "get -n dev -n prod", r#"--namespace is "prod""#),
        ("git", "push --no-verify", "push --no-verify --verify", "--verify is in force"),
        ("aws", "ec2 stop --ids a b", "ec2 stop --ids a c", r#"--ids is "a" "c""#),
        ("curl", "-d a --json b", "--json b -d a", r#"--json "b" comes too early"#),
    ] {
        Profiled::new(name, json!({pattern: ""})).call(call).code(125).stderr_has(fault);
    }
}

#[test]
fn the_nearest_rule_is_the_nearest_in_meaning() {
    let rules =
        json!({"--namespace=dev get nodes -ojson": "", "get pods -o json -n prod": "", "get pods": ""});
    let miss = Profiled::new("kubectl", rules).call("--namespace=prd get pods -ojson");
    miss.code(125).stderr_has("nearest  tool get pods -o json -n prod");
}

#[test]
fn without_a_profile_a_miss_says_that_one_would_have_matched() {
    let t = Scratch::stubbing(r#"{"commands": {"kubectl": {"get pods -n prod": ""}}}"#);
    t.bash("kubectl --namespace=prod get pods").code(125).stderr_has("profile");
    t.bash("kubectl --namespace=dev get pods").code(125).lacks("profile");
}

#[test]
fn spec_fails_what_the_real_tool_would_refuse_and_names_the_nearest() {
    let kubectl = with_spec("kubectl");
    for (call, fault) in [
        ("get pods --namspace=prod", r#"unknown flag "--namspace" for "get"; did you mean "--namespace"?"#),
        ("get pods -Z", r#"unknown flag "-Z" for "get""#),
        ("logs web --filename a", r#"unknown flag "--filename" for "logs""#),
        ("--contxt prod get pods", r#"unknown flag "--contxt" before "get"; did you mean "--context"?"#),
        ("aply -f a", r#"unknown subcommand "aply"; did you mean "apply"?"#),
        ("-ojson gte pods", r#"unknown subcommand "gte"; did you mean "get"?"#),
        ("-o json gte pods", r#"unknown subcommand "gte""#),
        ("rollout stats web", r#"unknown subcommand "stats" of "rollout"; did you mean "status"?"#),
        ("--force delete pod x", r#"the flag "--force" must come after "delete""#),
        ("get pods -n", r#"the flag "-n" needs a value"#),
    ] {
        kubectl.call(call).code(125).stdout("").stderr_has(fault);
    }
    kubectl.0.cmdshim(["verify"]).code(1);
    with_spec("docker").call("--rm run alpine").code(125).stderr_has(r#"unknown flag "--rm" before "run""#);
    for (name, call, fault) in [
        ("git", "push --force=yes", r#""--force" cannot be followed by "=""#),
        ("git", "psuh", r#"unknown subcommand "psuh"; did you mean "push"?"#),
        ("git", "commit --no-edti", r#"did you mean "--no-edit"?"#),
        ("aws", "ec2 describe-vpcs --region", r#"the flag "--region" needs a value"#),
        ("aws", "s3 cp a b --recursve", r#"did you mean "--recursive"?"#),
        ("terraform", "plan -auto-aprove", r#"unknown flag "-auto-aprove" for "plan""#),
        ("systemctl", "restrat web", r#"did you mean "restart"?"#),
    ] {
        with_spec(name).call(call).code(125).stderr_has(fault);
    }
}

#[test]
fn spec_passes_everyday_calls() {
    let kubectl = [
        "",
        "--help",
        "version --client -o json",
        "apply -f - --server-side --force-conflicts",
        "create -f a.yaml --record",
        "create secret generic s --from-literal=a=b --dry-run=client -o yaml",
        "exec -it web -c app -- sh --anything",
        "wait --for=condition=Ready pod -l app=web --timeout 60s -v=4",
        "config use prod",
        "kuberc set --section defaults --command get --option a=b --overwrite",
        "explain pods -R",
    ];
    let docker = [
        "--version",
        "-H tcp://a ps -aq --filter status=exited",
        "run --rm -it -v a:b --net=host -h web alpine --anything",
        "build -t a -f Dockerfile --build-arg A=1 --no-cache .",
        "login -u me --password-stdin",
        "image prune -af",
    ];
    let curl = [
        "-fsSL --retry 3 -o /dev/null -w %{http_code} url",
        "--no-progress-meter --no-fail -4 -XPOST -d@- -- -url",
        "--ftp-ssl-reqd --include --request=PUT --expand-url u --location-t",
    ];
    let git = [
        "",
        "--version",
        "-C a -c b=c --no-pager log -3 --pretty=%H --since 1.day --no-merges -- file",
        "config --global user.name -x",
        "stash -u",
        "reflog main",
        "submodule update --init --recursive",
        "branch --merged",
        "rev-parse --anything",
        "rev-list --no-renames --early-output HEAD",
        "lfs pull",
    ];
    for (name, calls) in [
        ("kubectl", &kubectl[..]),
        ("docker", &docker),
        ("curl", &curl),
        ("git", &git),
        ("gh", &["version", "repo delete a --confirm", "api -XPOST -f a=b --jq . path"]),
        ("aws", &["s3 sync a b --delete --size-only --exact-timestamps"]),
        (
            "aws",
            &["any thing --new a b --no-other", "s3 ls", "logs tail g --follow", "lambda list-functions"],
        ),
        ("terraform", &["-version", "init -input=false -backend-config a", "env list", "output -raw a"]),
        ("terraform", &["-install-autocomplete"]),
        ("systemctl", &["", "--failed", "enable --now web", "condrestart web"]),
        ("sudo", &["-v", "-iu app", "A=1 make -j2"]),
        ("ssh", &["-tt -i key host ls --anything"]),
    ] {
        let tool = with_spec(name);
        for call in calls {
            tool.call(call).success().stdout("answered");
        }
        tool.0.cmdshim(["verify"]).success();
    }
}
