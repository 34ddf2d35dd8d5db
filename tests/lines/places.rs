//! The log's `at`.

use serde_json::json;

use super::{places, run, with_script};

#[test]
fn bash_gives_each_call_the_first_line_of_its_command() {
    // Each `@` is a call whose argument is the line that it is on.
    let shapes = r#"@ \
  long | @
A=1 \
  B=2 @@ "two
lines"
x=$(
  # it's a comment

  @
  if @; then @; fi
  @ \
    more
)
@ 2>/dev/null
echo "$(@)" \
  `@` >/dev/null
cat >/dev/null <<END
$(@)
END
while read -r _; do :
done < <(@)
f() {
  local v=$(@ |
    @)
  ( @ ) & wait
  IFS=$'\n' @ 'quoted'
  for _ in $(@) x; do @; done
}
f
case $(@) in *) @ ;; esac
[[ a &&
  $(@) ]]
eval "@"
clean() {
  @
}
trap clean EXIT"#;
    let lines = (1..).zip(shapes.lines());
    let lines = lines.map(|(n, line)| {
        line.replace("@@", &format!("zork {}", n - 1)).replace('@', &format!("zork {n} n{n}x"))
    });
    let t = with_script(&lines.collect::<Vec<_>>().join("\n"));
    run(&t, "--lines -- bash s.sh").success();
    let calls = t.read_lines("log");
    assert_eq!(calls.len(), shapes.matches('@').count() - 1);
    for call in calls {
        assert_eq!(call["at"][0]["line"].to_string(), call["args"][0].as_str().unwrap(), "{call}");
    }
}

#[test]
fn frames_lead_through_functions_and_sourced_files_after_a_change_of_folder() {
    let t = with_script("TOOL=zork; cd lib; . ./lib.sh; cd /\npush a\nx=$(push \\\n b)\n");
    t.write("lib/lib.sh", "push() {\n  $TOOL push \"$1\"\n}\nzork loading\n");
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["lib/lib.sh:4 s.sh:1", "lib/lib.sh:2 s.sh:2", "lib/lib.sh:2 s.sh:3"]);
    let at = json!([{ "file": "lib/lib.sh", "line": 2, "function": "push" }, { "file": "s.sh", "line": 2, "function": null }]);
    assert_eq!(t.read_lines("log")[1]["at"], at);
}

#[test]
fn a_call_by_a_child_is_under_the_line_that_started_it() {
    let t = with_script("awk 'BEGIN { system(\"zork a\") }'\nbash child.sh\n");
    t.write("child.sh", "\nzork b\n");
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["s.sh:1", "child.sh:2 s.sh:2"]);
    let under: Vec<_> = t.read_lines("log").iter().map(|call| call["under"] == true).collect();
    assert_eq!(under, [true, false]);
}

#[test]
fn a_line_that_only_led_to_a_call_is_never_said_to_have_made_it() {
    let t =
        with_script("false && zork $1\nbash -c 'zork a'\ntrap 'zork undo' ERR\nzork fail\neval 'zork b'\n");
    t.write("f.json", r#"{ "commands": { "zork": { "fail": { "exit": 1 }, "...": "" } } }"#);
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["s.sh:2", "s.sh:4", "s.sh:4", "s.sh:5"]);
    let under: Vec<_> = t.read_lines("log").iter().map(|call| call["under"] == true).collect();
    assert_eq!(under, [true, false, true, false]);
}

#[test]
fn the_log_has_the_options_that_decide_a_status() {
    let t = with_script("set -eo pipefail\nx=$(zork a)\n");
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(
        t.read_lines("log")[0]["shell"],
        json!({ "errexit": false, "top_errexit": true, "pipefail": true })
    );
}

#[test]
#[cfg(target_os = "linux")]
fn another_shell_gets_a_line_only_where_one_place_fits() {
    for (script, expected) in [
        ("zork a\nx=$(zork \"b$1\" | cat)\n", &["s.sh:1", "s.sh:2"][..]),
        (". ./lib.sh\nzork a\nf\n", &["s.sh:2", "lib.sh:1"]),
        ("if false; then\nzork a\nelse\nzork a\nfi\n", &[""]),
        ("t=zork; false && zork a\n$t a\n", &[""]),
        ("false && zork a\nenv zork a\n", &[""]),
        ("false && zork a\nc='zo''rk a'; eval \"$c\"\n", &[""]),
        ("false && zork a\nsh -c 'exec zork a'\n", &[""]),
        ("false && zork a\nsh ./wrapper a\n", &[""]),
        ("false && zork lib\nl=./lib.sh; . $l; f\n", &[""]),
    ] {
        let t = with_script(script);
        t.write("lib.sh", "f() { zork lib; }\n").write("wrapper", "exec zork \"$@\"\n");
        if t.has(&["dash"]) {
            run(&t, "--lines -- dash s.sh").success();
            assert_eq!(places(&t), expected, "{script}");
        }
    }
}

#[test]
fn a_call_that_succeeds_has_no_line_unless_asked() {
    let t = with_script("zork a\n");
    run(&t, "-- bash s.sh").success();
    assert_eq!(places(&t), [""]);
}

#[test]
fn a_script_that_crashes_the_parser_loses_its_lines_and_nothing_else() {
    let deep = format!("{}:{}", "{ ".repeat(50_000), "; }".repeat(50_000));
    for rest in ["echo 99999999999>x", &deep] {
        let t = with_script(&format!("zork a\nexit\n{rest}\n"));
        run(&t, "--lines -- bash s.sh").success().stderr("");
        assert_eq!(places(&t), [""]);
    }
}

#[test]
fn a_script_can_have_the_lines_of_the_file_that_it_was_cut_from() {
    let t = with_script("");
    let origin = json!({ "file": t.path("job.yml"), "lines": [40, 42] });
    t.write("s.sh", format!(":\nzork a\n# cmdshim: origin {origin}\n"));
    run(&t, "--lines -- bash s.sh").success();
    assert_eq!(places(&t), ["job.yml:42"]);
}

#[test]
fn a_client_can_hand_in_frames() {
    let t = with_script("zork a\n");
    let handed = json!({ "pid": 1, "at": [{ "file": t.path("app.py"), "line": 7, "function": "deploy" }] });
    run(&t, &format!("--lines -- env CMDSHIM_AT='{handed}' bash s.sh")).success();
    assert_eq!(places(&t), ["s.sh:1 app.py:7"]);
}

#[test]
fn a_started_shell_has_lines_until_it_stops() {
    let t = with_script("zork a\n");
    let test = r#"export BASH_ENV=mine
eval "$(cmdshim start --lines -f f.json)"
zork b
bash s.sh
cmdshim calls --json >log
eval "$(cmdshim stop)"
echo "$BASH_ENV ${CMDSHIM_LINES-unset} [${-//[^T]/}]"; trap -p
"#;
    t.write("test.sh", test).bash("bash test.sh").success().stdout("mine unset []\n");
    assert_eq!(places(&t), ["test.sh:3", "s.sh:1 test.sh:4"]);
}
