//! The whole of a project that tests with cmdshim. `run`, beside this file, builds and runs it.
#![cfg(test)]

use std::process::Command;
use std::time::Instant;

use cmdshim::Sandbox;

const ROUNDS: usize = 1000;

fn call(mut command: Command) {
    assert!(command.args(["get", "pods"]).output().unwrap().status.success());
}

fn stubbing() -> Sandbox {
    let sandbox = Sandbox::new().unwrap();
    sandbox.stub("kubectl").args("get pods").returns("ok\n").unwrap();
    sandbox
}

#[test]
fn cost() {
    let sandbox = stubbing();
    let cases: [(&str, &dyn Fn()); 4] = [
        ("`true`", &|| call(Command::new("true"))),
        ("a call by `sandbox.command`", &|| call(sandbox.command("kubectl"))),
        ("a call by the shim's path, as a shell makes it", &|| {
            call(Command::new(sandbox.dir().join("bin/kubectl")))
        }),
        ("a sandbox, a stub, a call, an assertion and the drop", &|| {
            let sandbox = stubbing();
            call(sandbox.command("kubectl"));
            sandbox.assert_called("kubectl", "get pods");
        }),
    ];
    // The cases take turns, so that a slow moment of the machine falls on all alike.
    let mut samples = cases.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((_, case), samples) in cases.iter().zip(&mut samples) {
            let start = Instant::now();
            case();
            samples.push(start.elapsed());
        }
    }
    let medians = samples.map(|mut samples| samples.select_nth_unstable(ROUNDS / 2).1.as_secs_f64());
    println!("\n| case | median ms | ratio to `true` |\n|---|--:|--:|");
    for ((label, _), median) in cases.iter().zip(medians) {
        println!("| {label} | {:.2} | {:.2} |", median * 1000.0, median / medians[0]);
    }
}
