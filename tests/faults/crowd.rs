//! Many callers at once.

use std::collections::HashMap;
use std::thread;

use serde_json::json;

use crate::faults::size;
use crate::support::Scratch;

const CALLERS: u32 = 64;

#[test]
fn every_call_of_64_callers_is_logged_once_and_gets_its_own_entry() {
    let total = size(1_280, 100_000);
    let entries: Vec<_> = (1..=total).map(|n| json!({"stdout": n.to_string()})).collect();
    let t = Scratch::stubbing(&json!({"commands": {"tool": {"*": entries}}}).to_string());

    let call = |id: u32| {
        let output = t.command(t.sandbox().join("bin/tool")).arg(id.to_string()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        (id.to_string(), String::from_utf8(output.stdout).unwrap())
    };
    let mut answers: HashMap<_, _> = thread::scope(|scope| {
        let share = |first| (first..total).step_by(CALLERS as usize).map(call).collect::<Vec<_>>();
        let callers: Vec<_> = (0..CALLERS).map(|first| scope.spawn(move || share(first))).collect();
        callers.into_iter().flat_map(|caller| caller.join().unwrap()).collect()
    });

    // The caller on line N of the log must be the one that was given entry N.
    for (call, seq) in t.log().iter().zip(1..) {
        assert_eq!(call["seq"], seq);
        assert_eq!(answers.remove(call["args"][0].as_str().unwrap()), Some(seq.to_string()));
    }
    assert!(answers.is_empty(), "{} calls are not in the log", answers.len());
    t.cmdshim(["verify", "--strict"]).success();
}

#[test]
fn parallel_stubs_calls_and_checks_lose_nothing() {
    let t = Scratch::stubbing(r#"{"commands": {"tool": {"base": {"stdout": "."}}}}"#);
    t.bash(
        r#"for n in {1..32}; do
             (tool base; cmdshim stub tool $n --times 1; tool $n; cmdshim calls --json >/dev/null; printf .) &
           done; wait
           cmdshim assert tool --times 64; cmdshim verify --strict"#,
    )
    .success()
    .stdout(".".repeat(64));
}
