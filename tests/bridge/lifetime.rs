use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::bridge::client::{Client, has};
use crate::support::Scratch;

#[test]
fn a_client_of_another_protocol_is_told_both_versions() {
    let mut c = Client::new();
    assert_eq!(c.ask("hello", json!({ "protocol": 1 }))["version"], env!("CARGO_PKG_VERSION"));
    c.refused("hello", json!({ "protocol": 2, "more": true }), "protocol 1, not 2");
}

#[test]
fn a_bad_request_gets_an_error_and_the_engine_goes_on() {
    let mut c = Client::new();
    let scope = c.begin(false);
    has(&c.send(b"{\"id\": 1, \"meth\xff")["error"], "bad request");
    c.refused("dance", json!({}), "unknown method");
    c.refused("begin", json!({ "shard": true }), "shard");
    c.refused("calls", json!({ "stub": 99 }), "no stub 99");
    c.refused("check", json!({ "scope": scope.id, "claims": [] }), "at least one claim");
    c.refused("load", json!({ "scope": scope.id, "file": "-" }), "");
    assert_eq!(c.end(&scope), Value::Null);
    c.refused("end", json!({ "scopes": [scope.id] }), "have ended");
}

#[test]
fn any_order_of_requests_gets_a_reply_each_and_leaves_no_folder() {
    let methods = "begin load patch add_rule set_default unstub escaped clear calls list check verify end";
    let step = (prop::sample::select(methods.split(' ').collect::<Vec<_>>()), 1..6u64, any::<bool>());
    let config =
        Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let run = |steps: Vec<(&str, u64, bool)>| {
        let mut c = Client::new();
        for (method, id, flag) in steps {
            let target = if flag { "scope" } else { "stub" };
            let params = match method {
                "begin" => json!({ "shared": flag, "forget": [id] }),
                "load" => {
                    json!({ "scope": id, "fixture": { "commands": { "git": { "a": { "times": 1 } } } } })
                }
                "patch" | "unstub" => json!({ "scope": id, "command": "git" }),
                "escaped" => json!({ "scope": id, "command": "git", "reason": "why" }),
                "add_rule" | "set_default" => json!({ "stub": id, "rule": {} }),
                "check" => json!({ target: id, "claims": [{ "last": "git a" }] }),
                "verify" | "end" => json!({ "scopes": [id], "strict": flag }),
                _ => json!({ target: id }),
            };
            prop_assert_eq!(&c.exchange(method, params)["id"], 7);
        }
        c.ask("quit", json!({}));
        let left = fs::read_dir(c.t.path("../tmp")).unwrap().flatten();
        prop_assert_eq!(left.filter(|entry| entry.path().join("bin").exists()).count(), 0);
        Ok(())
    };
    TestRunner::new(config).run(&prop::collection::vec(step, 60), run).unwrap();
}

#[test]
fn the_sandbox_of_a_client_that_died_is_verified_and_removed() {
    for flags in [&[][..], &["--detach"]] {
        let mut c = Client::with(flags);
        let scope = c.begin(false);
        c.load(&scope, json!({ "status": "" }));
        c.bash(&scope, "git psuh").code(125);

        drop(c.engine.stdin.take());
        let mut stderr = String::new();
        c.engine.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
        assert!(stderr.contains("git psuh"), "{stderr}");
        assert!(!Path::new(&scope.dir).exists());
    }
}

#[test]
fn quit_returns_the_reports_of_scopes_that_never_ended() {
    let mut c = Client::new();
    let scope = c.begin(true);
    c.load(&scope, json!({ "push": { "times": 1 } }));
    has(&c.ask("quit", json!({}))[0], "git push");
    assert!(!Path::new(&scope.dir).exists());
}

#[test]
fn a_detached_engine_serves_named_pipes_and_holds_no_other_descriptor() {
    let script = r#"
        cmdshim bridge --make-pipes .
        mkfifo other
        cat other & reader=$!
        cmdshim bridge --detach <requests >replies 9>other & starter=$!
        exec 3>requests 4<replies
        wait $starter $reader
        echo '{"id": 1, "method": "quit"}' >&3
        cat <&4"#;
    Scratch::new().bash(script).success().stdout("{\"id\":1,\"result\":[]}\n");
}

#[test]
fn the_shared_sandbox_keeps_its_path_and_nothing_else() {
    let mut c = Client::new();
    let first = c.begin(true);
    let stub = c.load(&first, json!({ "a": "" }));
    c.bash(&first, "git a").success();
    c.end(&first);
    assert!(!Path::new(&first.dir).exists());

    let (private, second) = (c.begin(false), c.begin(true));
    assert!(second.bin == first.bin && private.bin != first.bin);
    assert_eq!(fs::read_dir(&second.bin).unwrap().count(), 0);
    c.patch(&second, "");
    c.bash(&second, "git b").success();
    assert_eq!(c.ask("calls", json!({ "scope": second.id }))[0]["seq"], 1);
    assert_eq!(c.calls(&stub), ["a"]);

    c.ask("begin", json!({ "forget": [first.id, second.id] }));
    c.refused("calls", json!({ "stub": stub }), "no stub");
    assert_eq!(c.end(&second), Value::Null, "an open scope is never forgotten");
}

#[test]
fn a_folder_that_appears_at_the_shared_path_is_left_alone() {
    let mut c = Client::new();
    let first = c.begin(true);
    c.end(&first);
    fs::create_dir(&first.dir).unwrap();
    assert_ne!(c.begin(true).dir, first.dir);
    assert_eq!(fs::read_dir(&first.dir).unwrap().count(), 0);
}

#[test]
fn a_deleted_sandbox_is_an_error_and_the_next_one_works() {
    let mut c = Client::new();
    let first = c.begin(true);
    let stub = c.patch(&first, "");
    fs::remove_dir_all(&first.dir).unwrap();
    c.refused("end", json!({ "scopes": [first.id] }), "sandbox");
    c.refused("calls", json!({ "stub": stub }), "sandbox");
    let second = c.begin(true);
    c.patch(&second, "new");
    c.bash(&second, "git").stdout("new");
}

#[test]
fn a_sandbox_that_is_used_again_has_no_count_state_profile_or_name_of_the_last_test() {
    let mut c = Client::new();
    for _ in 0..3 {
        let scope = c.begin(true);
        let never = json!([{ "count": { "query": "kubectl", "min": 0, "max": 0 } }]);
        c.refused("check", json!({ "scope": scope.id, "claims": never }), "never stubbed");
        let rule = json!({ "state": { "up": null }, "times": 1, "sequence": [{ "set": { "up": 1 } }] });
        let fixture = json!({ "commands": { "kubectl": [rule] } });
        let stubs = c.ask("load", json!({ "scope": scope.id, "fixture": fixture }));
        c.bash(&scope, "kubectl --no-such-flag").success();
        assert_eq!(c.calls(&stubs["kubectl"]).len(), 1);
        let profiles = json!({ "profiles": { "kubectl": { "use": "kubectl", "spec": true } } });
        c.ask("load", json!({ "scope": scope.id, "fixture": profiles }));
        assert_eq!(c.end(&scope), Value::Null);
    }
}

#[test]
fn a_call_that_hangs_ends_with_its_sandbox() {
    let mut c = Client::new();
    let scope = c.begin(true);
    c.load(&scope, json!({ "": { "stdout": ".", "hang": true } }));
    let mut call = c.t.command(format!("{}/git", scope.bin)).stdout(Stdio::piped()).spawn().unwrap();
    call.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    c.end(&scope);
    assert!(!call.wait().unwrap().success());
}
