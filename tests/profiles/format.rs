//! Profiles that users write.

use serde_json::json;

use crate::profiles::Profiled;
use crate::support::Scratch;

#[test]
fn by_default_equals_follows_long_names_only() {
    let tool =
        Profiled::own(json!({"flags": {"--name -n": "value", "--color -c": "optional", "-v": "switch"}}));
    tool.same(&["--name=x a", "a -nx", "-n x a"], &["-n=x a"]);
    tool.same(&["--color=no -v", "-vcno"], &["-vc no"]);
}

#[test]
fn a_long_name_may_have_one_dash() {
    let flags = json!({"-var": "value", "-auto-approve --auto-approve": "switch", "-v": "switch"});
    Profiled::own(json!({"subcommands": {"apply": {"flags": flags}}})).same(
        &["apply -var a=1 -auto-approve", "apply --auto-approve -var=a=1"],
        &["apply -var a=2 -auto-approve"],
    );
}

#[test]
fn global_flags_reach_down_and_the_nearest_definition_wins() {
    let tool = Profiled::own(json!({
        "global_flags": {"--verbose -v": "switch"},
        "subcommands": {
            "db": {
                "global_flags": {"--url -u": "value"},
                "subcommands": {"dump": {}, "load": {"flags": {"--version -v": "value"}}},
            },
            "web": {},
        },
    }));
    tool.same(&["db dump -v -u a", "--verbose db --url=a dump", "-u a db dump -v"], &[]);
    tool.same(&["db load -v 2", "db load --version=2"], &["db load 2 --verbose"]);
    tool.same(&["web -u a"], &["web --url a"]);
}

#[test]
fn stop_after_counts_positionals() {
    let stopping_after =
        |count: u8| Profiled::own(json!({"flags": {"--all -a": "switch"}, "stop_after": count}));
    stopping_after(2).same(&["-a x y -a", "x --all y -a"], &["-a x y --all"]);
    stopping_after(0).same(&["-a"], &["--all"]);
}

#[test]
fn a_profile_without_the_newer_keys_reads_calls_as_it_always_did() {
    let tool = Profiled::own(json!({
        "global_flags": {"--name -n": "value"},
        "subcommands": {"get": {"flags": {"--watch -w": "switch", "--no-watch": "switch", "--name": "value"}}},
    }));
    tool.same(&["get -w a", "-w get a", "get --watch=true a"], &["get --wat a", "get -ww a"]);
    tool.same(&["get --watch --no-watch", "get --no-watch --watch"], &["get --watch"]);
    tool.same(&["get -n a", "get --name a"], &["get -n b -n a"]);
    tool.check("get -n a ...", &["get -n a -n b"], &[]);
    tool.check("-w * a", &["get a -w"], &[]);
}

#[test]
fn a_listed_list_ends_at_the_next_flag() {
    let tool = Profiled::own(json!({"global_flags": {"--ids -i": "list", "-v": "switch"}}));
    tool.same(&["--ids a b -v file", "file -v -i a b"], &["--ids a -v b file", "--ids a b file -v"]);
    tool.same(&["--ids=a file", "file --ids a"], &["--ids a file"]);
}

#[test]
fn a_profile_is_found_beside_its_fixture_and_read_as_people_save_it() {
    let t = Scratch::new();
    t.write("sub/tool.json", "\u{feff}{\r\n// all\r\n\"flags\": {\"--all  -a\": \"switch\",},\r\n}");
    t.write("sub/f.json", r#"{"profiles": {"tool": "./tool.json"}, "commands": {"tool": {"-a": "yes"}}}"#);
    t.bash("cmdshim run -f sub/f.json -- tool --all").success().stdout("yes");
}

#[test]
fn a_bad_profile_is_refused_with_its_file_line_and_column() {
    let t = Scratch::new();
    t.write("f.json", r#"{"profiles": {"tool": "tool.json"}, "commands": {"tool": {}}}"#);
    for (member, fault) in [
        (r#""flag": {}"#, r#"2:1: unknown key "flag"; did you mean "flags"?"#),
        (r#""version": 2, "new": 1"#, "2:12: this cmdshim reads format version 1"),
        (r#""equals": true"#, r#"2:11: expected one of "long", "always", "never""#),
        (r#""flags": {"-a": "bool"}"#, r#"2:17: expected one of "switch", "value", "optional""#),
        (r#""flags": {"all": "switch"}"#, r#"2:11: "all" is not a flag's name"#),
        (r#""flags": {"-a, --all": "switch"}"#, r#"2:11: "-a," is not a flag's name"#),
        (r#""flags": {"--a=b": "value"}"#, r#"2:11: "--a=b" is not a flag's name"#),
        (r#""flags": {"--": "switch"}"#, r#"2:11: "--" is not a flag's name"#),
        (r#""flags": {" ": "switch"}"#, "2:11: this key holds no name"),
        (r#""flags": {"-a": "switch", "--all -a": "value"}"#, r#"2:27: "-a" is defined twice"#),
        (r#""subcommands": {"a": {}, "b a": {}}"#, r#"2:26: "a" is defined twice"#),
        (r#""subcommands": {"-a": {}}"#, r#"2:17: "-a" is not a subcommand's name"#),
        (r#""subcommands": {"a": {"equals": "long"}}"#, r#"2:23: unknown key "equals""#),
        (r#""subcommands": {"a": "a"}"#, "2:22: a shortcut leads to a subcommand that is an object"),
        (r#""subcommands": {"a": ""}"#, "2:22: a shortcut leads to"),
        (
            r#""subcommands": {"a": "lst", "list": {}}"#,
            r#"2:22: a shortcut leads to a subcommand that is an object, and "lst" is none; did you mean "list"?"#,
        ),
        (
            r#""subcommands": {}, "stop_after": 1"#,
            r#"2:20: "subcommands" and "stop_after" exclude each other"#,
        ),
        (r#""flags": {"-a": "value lats"}"#, r#"2:17: a flag cannot be "lats"; it can be last, negatable"#),
        (r#""flags": {"-a": "last"}"#, r#"2:17: expected one of "switch""#),
        (r#""flags": {"-a": "switch negatable"}"#, r#"2:17: "negatable" is for a flag with a name"#),
        (r#""flags": {"-a": "switch digits"}"#, r#"2:17: "digits" is for one flag of a level"#),
        (r#""flags": {"-a": "value digits", "-b": "value digits"}"#, r#"2:39: "digits" is for one"#),
        (r#""ordered": ["-a"]"#, "2:13: a group needs two flags"),
        (r#""ordered": ["-a -b"]"#, r#"2:13: "-a" is not a flag of this level"#),
        (r#""other_flags": true"#, r#"2:16: expected one of "as-written", "list""#),
        (r#""parser": "go""#, r#"2:11: expected one of "loose", "cobra", "nested""#),
        (r#""stop_after": -1"#, "2:15: expected a whole number"),
    ] {
        t.write("tool.json", format!("{{\n{member}\n}}"));
        t.cmdshim(["check", "f.json"]).code(2).stderr_has(&format!("tool.json:{fault}"));
    }
}

#[test]
fn an_unknown_built_in_profile_is_refused_with_the_known_ones() {
    let t = Scratch::new();
    t.write("f.json", r#"{"profiles": {"tool": "kubctl"}}"#);
    t.cmdshim(["check", "f.json"]).code(2).stderr_has("curl, docker, gh, git, kubectl");
}
