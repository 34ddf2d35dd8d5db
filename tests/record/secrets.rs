//! Secrets stay out of what is written, and the replay still matches.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::record::{Recording, assert_absent, with_tool};

const SECRET: &str = "Pl4nted-v4lue";

/// What a replay prints for a call that printed `output`.
#[track_caller]
fn replayed(flags: &[&str], script: &str, output: impl AsRef<[u8]>) -> String {
    let t = with_tool("cat output");
    t.write("output", &output);
    t.record(flags, script).success().stdout_bytes(output);
    t.replay(script).success().out()
}

/// Checks that in each line of `cases` the part between « and » is redacted, and no other.
#[track_caller]
fn assert_redacts(script: &str, cases: &str) {
    let marked = regex::Regex::new("«[^»]*»").unwrap();
    let output = cases.replace(['«', '»'], "");
    assert_eq!(replayed(&[], script, output), marked.replace_all(cases, "REDACTED"));
}

#[test]
fn only_the_secret_part_of_an_argument_becomes_a_wildcard() {
    let cases = [
        ("tool --password @ x", "--password * x"),
        ("tool --token=@", "--token=*"),
        ("tool --api-key '@ and more'", "--api-key *"),
        ("tool -H 'Authorization: Bearer @'", "-H 'Authorization: Bearer '*"),
        ("tool -H 'X-Api-Key: @'", "-H 'X-Api-Key: '*"),
        ("tool 'https://h/p?a=1&token=@&b=2'", "'https://h/p?a=1&token='*'&b=2'"),
        ("tool run -e DB_PASSWORD=@ -u 1000:1000 -p 80:80", "run -e DB_PASSWORD=* -u 1000:1000 -p 80:80"),
        ("tool --env='DB_PASSWORD=a @'", "--env=DB_PASSWORD=*"),
        ("tool --set db.password=@,db.user=ann", "--set db.password=*,db.user=ann"),
        ("tool login -u ann -p @", "login -u ann -p *"),
        ("tool create secret --from-literal=x=@", "create secret --from-literal=x=*"),
        ("tool config set aws_secret_access_key @", "config set aws_secret_access_key *"),
        (r#"tool -d '{"password":"@"}'"#, r#"-d '{"password":"'*'"}'"#),
        ("curl -u ann:@", "-u ann:*"),
        ("curl -sSu ann:@ x", "-sSu ann:* x"),
        ("curl --user=ann:@ y", "--user=ann:* y"),
        ("mysql -p@ db", "-p* db"),
    ];
    let t = with_tool("echo ok");
    t.install("curl", "echo ok").install("mysql", "echo ok");
    // Each secret is its own, so that none is known from another call.
    let script = |secret: &str| {
        let calls = cases.iter().enumerate();
        calls.map(|(n, (call, _))| call.replace('@', &format!("{secret}{n}z")) + "\n").collect::<String>()
    };
    t.record(&["-c", "curl", "mysql"], &script(SECRET)).success().lacks(SECRET);
    assert_absent(&t, SECRET);
    let fixture: Value = serde_json::from_str(&t.read("f.json")).unwrap();
    for (call, pattern) in cases {
        let rules = &fixture["commands"][call.split(' ').next().unwrap()];
        assert_eq!(rules[pattern], "ok\n", "{pattern} is not in {rules:#}");
    }
    t.replay(&script("another")).success().stdout("ok\n".repeat(cases.len()));
}

#[test]
fn a_password_in_a_url_is_redacted_in_arguments_and_output() {
    let t = with_tool(r#"echo "cloning $1""#);
    let script = format!("tool https://ann:{SECRET}@host:8/repo");
    t.record(&[], &script).success();
    assert_eq!(t.rules()["https://ann:*@host:8/repo"], "cloning https://ann:REDACTED@host:8/repo\n");
    t.replay(&script).success();
}

#[test]
fn a_literal_rule_comes_before_a_wildcard_that_would_hide_it() {
    let t = with_tool(r#"echo "${#1}""#);
    t.round_trip(&[], &format!("KEY_TOKEN={SECRET} tool {SECRET}; tool other")).stdout("13\n5\n");
    assert_absent(&t, SECRET);
}

#[test]
fn well_known_shapes_are_redacted() {
    // Put together here, so that scanners for leaked secrets pass over this file.
    let tokens = [
        ("ghp_", 36),
        ("github_pat_", 60),
        ("glpat-", 20),
        ("AKIA", 16),
        ("AIza", 35),
        ("ya29.", 40),
        ("xoxb-", 30),
        ("sk_live_", 24),
        ("npm_", 36),
        ("hvs.", 24),
        ("eyJhbGciOiJub25lIn0.eyJhIjoxfQ.", 20),
    ];
    let line = |(start, length): &(&str, usize)| format!("got «{start}{}» here\n", "Q".repeat(*length));
    assert_redacts("tool", &tokens.iter().map(line).collect::<String>());
}

#[test]
fn a_private_key_is_redacted_as_text_in_json_and_in_base64() {
    let key =
        format!("-----BEGIN EC {0}-----\n{1}\n{1}==\n-----END EC {0}-----", "PRIVATE KEY", "Qk".repeat(32));
    assert_redacts("tool", &format!("before\n«{key}»\nafter\n"));
    assert_redacts("tool", &format!("{{\"pem\": \"«{}»\\n\"}}", key.replace('\n', "\\n")));
    assert_redacts("tool", &format!("cut short: «{}»", &key[..70]));
    let encoded = |text: &str| format!("tls: {}\n", BASE64_STANDARD.encode(text));
    assert_eq!(replayed(&[], "tool", encoded(&key)), encoded("REDACTED"));
}

#[test]
fn values_under_secret_names_are_redacted_in_output() {
    let cases = r#"{"SecretAccessKey": "«one/1+x»", "access_token":"«t\"wo»", "n": 1}
{"applied": "{\"password\":\"«three3»\"}"}
  - token: «four4»
    password: '«fi ve»'
> Authorization: Basic «c2l4OnNpeB8»
aws_secret_access_key = «seven7»
export API_KEY=«eight8»
    - name: DB_PASSWORD
      value: «nine9»
"#;
    assert_redacts("tool", cases);
}

#[test]
fn ordinary_output_and_variables_are_left_alone() {
    let script = "SSH_AUTH_SOCK=agent.sock TOKEN_FILE=token.txt USE_TOKEN=always HAS_SECRET=true \
        MY_CREDENTIALS=$HOME tool --token-file token.txt --no-password host --password-stdin";
    let output = r#"secretName: web-tls
secret:
  optional: true
automountServiceAccountToken: false
{"key": "app", "NextToken": "abc123def", "token": null, "password": ""}
agent.sock token.txt always true host
Fix the token: it expired
PASS: test_login
token = read_token()
+    token = response.headers
+    secret = load(path)
+    def connect(user, password=None):
+        login(user, password=password, retry=True)
password:  8 bytes
client-key-data: DATA+OMITTED
https://host:8080/a@b ssh://git@host/repo 5195e1b0c7a5195e1b0c7a5195e1b0c7a5195e1b
"#;
    assert_eq!(replayed(&[], script, output), output);
}

#[test]
fn the_value_of_a_secret_variable_is_redacted_in_every_encoding() {
    let cases = r#"plain «s3 cr/t&"é»
json "«s3 cr\/t\u0026\"\u00e9»"
twice "\"«s3 cr/t&\\\"é»\""
url ?q=«s3%20cr%2Ft%26%22%C3%A9»&form=«s3+cr%2ft%26%22%c3%a9»
"#;
    assert_redacts(r#"MY_TOKEN='s3 cr/t&"é' tool"#, cases);
}

#[test]
fn a_secret_in_base64_is_redacted_and_still_decodes() {
    let script = format!("MY_TOKEN={SECRET} tool");
    for before in ["", "a", "ab", &"long ".repeat(10)] {
        let encoded = BASE64_STANDARD.encode(format!("{before}:{SECRET}!"));
        let wrapped = encoded.as_bytes().chunks(76).collect::<Vec<_>>().join(&b'\n');
        assert_eq!(replayed(&[], &script, wrapped), BASE64_STANDARD.encode(format!("{before}:REDACTED!")));
    }
}

#[test]
fn a_secret_in_base64_of_binary_data_is_redacted() {
    for before in [&b"\0"[..], b"\0\0", b"\0\0\0"] {
        let encoded = BASE64_STANDARD.encode([before, SECRET.as_bytes(), b"\0"].concat());
        let replayed = replayed(&[], &format!("MY_TOKEN={SECRET} tool"), &encoded);
        assert!(replayed.contains("REDACTED"), "{replayed}");
    }
}

#[test]
fn a_short_secret_is_redacted_only_as_a_whole_word() {
    assert_redacts("tool --password hunter", "a «hunter» among hunters\n");
}

#[test]
fn secrets_that_overlap_are_both_removed() {
    assert_redacts("A_TOKEN=test B_TOKEN=token-12345 C_TOKEN=345-6789 tool", "lates«token-12345-6789»\n");
}

#[test]
fn a_secret_is_removed_from_the_call_that_issued_it() {
    let t = with_tool(&format!("case $1 in issue) echo {SECRET} ;; *) seq 9 ;; esac"));
    let script = r#"t=$(tool issue); tool use --token "$t"; tool "fetch/$t""#;
    t.round_trip(&[], script).success();
    assert_absent(&t, SECRET);
    assert_eq!(t.rules()["issue"], "REDACTED\n");
}

#[test]
fn a_secret_on_stdin_is_removed_and_the_condition_still_matches() {
    let t = with_tool("cat");
    let script = |secret: &str| {
        format!(
            r"echo {secret} | tool --password-stdin; printf '<a*\\\n\xff\npassword: {secret}2\n' | tool apply"
        )
    };
    t.record(&["--stdin"], &script(SECRET)).success();
    assert_absent(&t, SECRET);
    t.replay(&script("another")).success().stdout_bytes(b"REDACTED\n<a*\\\n\xff\npassword: REDACTED\n");
    t.replay("echo password: x | tool apply").code(125);
}

#[test]
fn a_secret_in_a_created_file_or_its_name_is_removed() {
    let t = with_tool(r#"echo "$MY_TOKEN" >"$1""#);
    let script = format!("export MY_TOKEN={SECRET}; tool $MY_TOKEN.txt; cat *.txt; rm *.txt");
    t.record(&[], &script).success();
    assert_absent(&t, SECRET);
    t.replay(&script).success().stdout("REDACTED\n");
}

#[test]
fn a_secret_split_by_the_other_stream_is_removed() {
    let t = with_tool(
        r#"upto() { until grep -q "$1" both; do sleep 0.01; done; }
        printf Pl4nted; upto Pl4; echo between >&2; upto between; echo -v4lue"#,
    );
    t.bash(&format!("MY_TOKEN={SECRET} cmdshim record -o f.json -c tool -- tool >both 2>&1")).success();
    assert_eq!(t.rules()[""]["stdout"], "REDACTED\n");
}

#[test]
fn redact_removes_its_matches_or_their_secret_group() {
    let flags = ["--redact", r"acct-\d+", "--redact", r"pin (?<secret>\d+)", "--redact", "z*"];
    assert_eq!(replayed(&flags, "tool acct-1", "acct-22 has pin 123\n"), "REDACTED has pin REDACTED\n");
}

#[test]
fn json_stays_valid_whatever_is_redacted() {
    let json = r#"{"id":  12345678, "a": ["x\u00e9\\", "\ud83d\ude00é", true, -1.5e3], "b": {"c": null}}"#;
    assert_eq!(replayed(&["--redact", "3456"], "tool", json), json.replace("12345678", r#""REDACTED""#));
    for regex in ["00e9", r"\\", r#"", ""#, "de00", r"(?-u:\xa9)", r"ue.*\{", "[:,]", "(?s).+", "1|5"] {
        let replayed = replayed(&["--redact", regex], "tool", json);
        assert!(serde_json::from_str::<Value>(&replayed).is_ok(), "{regex} gave {replayed}");
    }
}

#[test]
fn the_summary_says_what_was_redacted_without_showing_it() {
    let t = with_tool(r#"echo "$CI_TOKEN $CI_TOKEN""#);
    let script = format!("CI_TOKEN={SECRET} tool --password hunter2 host-7 >/dev/null");
    t.record(&["--redact", "host-7"], &script).stderr(
        "cmdshim: recorded 1 call in f.json, as 1 rule
  redacted a match of --redact number 1, in 1 place
  redacted the value of $CI_TOKEN, in 2 places
  redacted the value of --password, in 1 place
",
    );
}
