//! Whatever a test does to its sandbox, `verify` never passes after the real command was reached.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{self, Scratch};

#[derive(Clone, Copy, Debug)]
enum Step {
    Stub,
    Load,
    Unstub,
    Call,
    Tamper(&'static str),
}

/// Those that hide a shim, and those that try to cover the tracks. `$s` is the shim, and `$n` its name.
const TAMPERINGS: [&str; 8] = [
    "rm -f $s",
    "rm -r ${s%/*}",
    "chmod a-x $s",
    "ln -sf ../../tools/$n $s",
    "chmod u+w $s; cat ../tools/$n >$s",
    "mv $s aside-$n",
    "sleep 0.02; mv aside-$n $s",
    "sleep 0.02; chmod 555 $s",
];

fn steps() -> impl Strategy<Value = Vec<(Step, &'static str)>> {
    let step = prop_oneof![
        2 => Just(Step::Stub),
        1 => Just(Step::Load),
        1 => Just(Step::Unstub),
        4 => Just(Step::Call),
        3 => prop::sample::select(&TAMPERINGS[..]).prop_map(Step::Tamper),
    ];
    prop::collection::vec((step, prop::sample::select(&["one", "two"][..])), 2..12)
}

/// A call writes to `reached` if it runs the real command while the file `stubbed-NAME` is there.
fn script(steps: &[(Step, &str)]) -> String {
    let mut script = String::from("set +e; touch stubbed-one stubbed-two\n");
    for (step, name) in steps {
        let line = match step {
            Step::Stub => "cmdshim stub $n && touch stubbed-$n",
            Step::Load => "cmdshim load fixture.json && touch stubbed-one stubbed-two",
            Step::Unstub => "cmdshim unstub $n && rm stubbed-$n",
            Step::Call => "env $n",
            Step::Tamper(line) => line,
        };
        script += &format!("n={name}; s=$CMDSHIM_DIR/bin/$n; {line}\n");
    }
    script + "cmdshim verify"
}

#[test]
fn verify_never_passes_after_the_real_command_was_reached() {
    let (reached, passed) = (Cell::new(0), Cell::new(0));
    let cases = if support::long() { 2000 } else { 80 };
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let check = |steps: Vec<(Step, &str)>| {
        let t = Scratch::stubbing(r#"{"commands": {"one": [{}], "two": [{}]}}"#);
        for name in ["one", "two"] {
            t.install(name, "if [ -e stubbed-${0##*/} ]; then touch reached; fi");
        }
        let verified = t.bash(&script(&steps)).status.success();
        let was_reached = t.path("reached").exists();
        reached.set(reached.get() + u32::from(was_reached));
        passed.set(passed.get() + u32::from(verified));
        prop_assert!(!(verified && was_reached));
        prop_assert!(verified || steps.iter().any(|(step, _)| matches!(step, Step::Tamper(_))));
        Ok(())
    };
    TestRunner::new(config).run(&steps(), check).unwrap();
    assert!(reached.get() >= 10 && passed.get() >= 10, "{reached:?} reached it, and {passed:?} passed");
}
