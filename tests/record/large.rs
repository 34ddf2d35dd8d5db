//! Output of any size is recorded in bounded memory, and nothing is lost where two windows meet.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

#[cfg(target_os = "linux")]
use base64::prelude::{BASE64_STANDARD, Engine};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::record::{Recording, made_up, with_tool};
use crate::support::{self, CMDSHIM};

#[test]
fn secrets_and_paths_are_found_wherever_a_window_ends() {
    for separator in ["\n", " "] {
        let t = with_tool("cat ../output");
        let text = |folder: &str, secret: &str| -> String {
            (0..14_000)
                .map(|n| format!("{n} é {folder}/a {secret} <$x> {}{separator}", ".".repeat(n % 13)))
                .collect()
        };
        let (secret, folder) = (made_up(1, 30), |t: &support::Scratch| t.path("x").display().to_string());
        t.write("../output", text(&folder(&t), &secret));
        t.record(&[], &format!("MY_TOKEN={secret} tool >/dev/null")).stderr_has("in 14000 places");
        let other = t.elsewhere();
        other.write("expected", text(&folder(&other), "REDACTED"));
        other.replay("tool | cmp - expected").success();
    }
}

/// The most memory that `record` or the shim takes, in MiB, for a `tool` that is this code.
#[cfg(target_os = "linux")]
fn peak(t: &support::Scratch, tool: &str) -> Option<u64> {
    let measure = "import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10)";
    t.install("tool", tool);
    let mut python = t.has(&["python3"]).then(|| t.command("python3"))?;
    python.args(["-c", measure, CMDSHIM, "record", "--force", "-o", "f.json", "-c", "tool", "--", "tool"]);
    Some(t.run(&mut python).success().out().trim().parse().unwrap())
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_output_or_with_the_secrets_in_base64() {
    let t = with_tool("");
    let secrets: String = (0..2000).map(|n| format!("token={}\n", made_up(n, 30))).collect();
    t.write("../encoded", BASE64_STANDARD.encode(secrets));
    let tools = ["echo", "head -c 12000000 /dev/zero", "cat ../encoded"];
    if let [Some(idle), Some(large), Some(encoded)] = tools.map(|tool| peak(&t, tool)) {
        assert!(large < idle + 8 && encoded < idle + 16, "{idle}, {large} and {encoded} MiB");
    }
}

#[test]
fn sigterm_stops_the_work_that_follows_the_script() {
    // A file with no blocks takes no time to make, but seconds to search.
    let t = with_tool(r#"dd if=/dev/null of="$1" bs=1048576 seek=100 2>&-"#);
    let mut record = t.command(CMDSHIM);
    record.args(["record", "-o", "f.json", "-c", "tool", "--", "sh", "-c", "tool big; echo $$"]);
    let mut record = record.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut line = String::new();
    std::io::BufRead::read_line(&mut std::io::BufReader::new(record.stdout.take().unwrap()), &mut line)
        .unwrap();
    while kill(Pid::from_raw(line.trim().parse().unwrap()), None).is_ok() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    kill(Pid::from_raw(record.id().try_into().unwrap()), Signal::SIGTERM).unwrap();
    assert_eq!(record.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
    t.bash(r#"ls -A . "$TMPDIR""#).stdout(".:\nbig\n\n[ROOT]/tmp:\n");
}
