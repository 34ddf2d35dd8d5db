//! Secrets that only their call or their neighbours give away; and the data that must survive.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::record::{Recording, assert_absent, made_up, with_tool};
use crate::support::Scratch;

/// Records a `call` whose made-up command prints `output`, and returns what a replay prints. Each
/// `@` in the two is a secret of its own, and none of those may be written.
#[track_caller]
fn replayed(call: &str, output: &str) -> String {
    let (t, command) = (Scratch::new(), call.split(' ').next().unwrap());
    let mut secrets = Vec::new();
    let mut plant = |text: &str| {
        let mut parts = text.split('@');
        let first = parts.next().unwrap().to_owned();
        parts.fold(first, |text, part| {
            secrets.push(made_up(secrets.len() as u64, 11));
            format!("{text}{}{part}", secrets[secrets.len() - 1])
        })
    };
    let (script, output) = (plant(call), plant(output));
    t.install(command, "cat ../output").write("../output", output);
    t.cmdshim(["record", "-o", "f.json", "-c", command, "--", "bash", "-c", &script]).success();
    secrets.iter().for_each(|secret| assert_absent(&t, secret));
    t.replay(&call.replace('@', "other")).success().out()
}

/// Checks that the secrets in each output are redacted, and nothing else.
#[track_caller]
fn assert_only_secrets_go(cases: &[(&str, &str)]) {
    for (call, output) in cases {
        assert_eq!(replayed(call, output), output.replace('@', "REDACTED"), "{call}");
    }
}

#[test]
fn the_whole_output_of_some_calls_is_a_secret() {
    let calls = [
        "aws --region x ecr get-login-password",
        "aws secretsmanager get-secret-value --secret-id db --query SecretString --output text",
        "aws kms decrypt --query Plaintext --output text",
        "aws configure get aws_secret_access_key",
        "gcloud auth print-access-token",
        "gcloud secrets versions access latest --secret=db",
        "az keyvault secret show --query value -o tsv",
        "gh auth token",
        "vault kv get -field=pw kv/db",
        "kubectl get secret db -o jsonpath={.data.pw}",
        "openssl rand -hex 8",
    ];
    assert_only_secrets_go(&calls.map(|call| (call, "@\n")));
}

#[test]
fn credentials_go_in_every_format_and_their_labels_stay() {
    let call = "aws sts assume-role";
    assert_only_secrets_go(&[
        (
            call,
            "{\n  \"renamed\": \"@\",\n  \"list\": [\"@\"],\n  \"Expiration\": \"2001-02-03T04:05:06Z\",\n  \"Size\": 6\n}\n",
        ),
        (call, "ASSUMEDROLEUSER\tarn:aws:sts::1:role/r\nCREDENTIALS\t@\t2001-02-03T04:05:06+00:00\t@\t@\n"),
        (call, "Credentials:\n  AccessKeyId: @\n  Expiration: '2001-02-03'\n  Other: '@'\n"),
        (call, "---------\n| AssumeRole |\n+---+---+\n|| SessionToken |  @ ||\n|| Name | web ||\n"),
        ("vault kv get kv/db", "==== Data ====\nKey    Value\n---    -----\npw     @\n"),
        (
            "aws ssm get-parameters --with-decryption",
            r#"[{"Type":"String","Value":"eu-west"},{"Type":"SecureString","Value":"@"}]"#,
        ),
    ]);
}

#[test]
fn other_calls_of_the_same_commands_are_left_alone() {
    for call in [
        "aws sts get-caller-identity",
        "aws ssm get-parameter --name a",
        "kubectl get secrets",
        "gh auth status",
    ] {
        assert_eq!(replayed(call, "web x7Kq\n"), "web x7Kq\n");
    }
}

#[test]
fn secrets_in_the_arguments_of_known_calls_become_wildcards() {
    let calls = [
        "ssh-keygen -p -P @ -N @ -f k",
        "openssl pkey -passin pass:@ -passout pass:@",
        "openssl enc -k @",
        "aws ssm put-parameter --name a --value @",
        "aws secretsmanager create-secret --secret-string '{\"a\":\"@\"}'",
        "az keyvault secret set --value=@",
        "gh secret set NAME -b @",
        "vault kv put kv/db one=@ two=@",
        "vault login @",
    ];
    for call in calls {
        replayed(call, "1\n2\n3\n4\n5\n");
    }
}

#[test]
fn a_neighbour_marks_a_value_as_secret() {
    assert_only_secrets_go(&[
        ("tool", r#"{"Value":"@","Type":"SecureString","Name":"/db"}"#),
        ("tool", r#"{"a":{"sensitive":true,"value":"@"},"b":{"sensitive":false,"value":"kept"}}"#),
        (
            "tool",
            r#"[{"ParameterKey":"DbPassword","ParameterValue":"@"},{"ParameterKey":"Size","ParameterValue":"large"}]"#,
        ),
        (
            "tool",
            "items:\n- data:\n    a: @\n  kind: Secret\n  metadata:\n    name: db\n- data:\n    a: kept\n  kind: ConfigMap\n",
        ),
        ("tool", r#"{"kind":"List","applied":"{\"kind\":\"Secret\",\"stringData\":{\"a\":\"@\"}}"}"#),
        ("tool", "password: |\n  @\nother: |\n  kept\n"),
    ]);
}

#[test]
fn json_and_base64_inside_a_secret_keep_their_shape() {
    let output = replayed(
        "tool",
        r#"{"SecretString":"{\"host\":\"@\",\"port\":5432,\"pin\":12345678,\"a\":[\"@\"]}"}"#,
    );
    let inner: Value = serde_json::from_str(
        serde_json::from_str::<Value>(&output).unwrap()["SecretString"].as_str().unwrap(),
    )
    .unwrap();
    assert_eq!(inner, json!({"host": "REDACTED", "port": 5432, "pin": 0, "a": ["REDACTED"]}));

    let secret = |text: &str| format!("kind: Secret\ndata:\n  a: {}\n", BASE64_STANDARD.encode(text));
    assert_eq!(replayed("tool", &secret(r#"{"a":"b c d"}"#)), secret(r#"{"a":"REDACTED"}"#));
}

#[test]
fn present_token_shapes_are_redacted_whole() {
    let tail = made_up(9, 64);
    for prefix in [
        "ghs_1234567_eyJhbGci.eyJpc3Mi.",
        "glagent-",
        "glrt-t1_",
        "whsec_",
        "sk-svcacct-",
        "hf_",
        "xapp-1-",
        "duffel_live_",
        "rdme_",
        "sha256~",
    ] {
        assert_eq!(replayed("tool", &format!("got {prefix}{tail}.\n")), "got REDACTED.\n", "{prefix}");
    }
    let ordinary = "npm_config_registry_mirror_for_the_whole_team_here task-0123456789012345678901234567890123 hf_hub_download\n";
    assert_eq!(replayed("tool", ordinary), ordinary);
}

#[test]
fn versions_names_and_common_words_are_not_removed_everywhere() {
    let output = "\"registry-auth-token\": \"^5.0.2\"\nsecret: frontend\nbranch frontend-fix of frontend 5.0.2, as postgres\n";
    let t = with_tool("cat ../output");
    t.write("../output", output);
    t.record(&[], "DB_PASSWORD=postgres tool").stderr_has("check f.json:5: it is also the value of secret");
    t.replay("tool").stdout(output.replace("secret: frontend", "secret: REDACTED"));
}

#[test]
fn not_secret_spares_names_and_values() {
    let (a, b, c) = (made_up(1, 24), made_up(2, 24), made_up(3, 24));
    let t = with_tool(&format!(r#"echo "$DEMO_TOKEN $MY_TOKEN token=demo-{c}""#));
    let script = format!("DEMO_TOKEN={a} MY_TOKEN={b} tool --build-token x1y2z3");
    t.record(&["--not-secret", "^DEMO_|build-token", "--not-secret", "^demo-"], &script)
        .success()
        .lacks("check");
    assert_eq!(t.rules()["--build-token x1y2z3"], format!("{a} REDACTED token=demo-{c}\n"));
}

#[test]
fn what_still_looks_random_is_listed_with_its_file_and_line_but_not_shown() {
    let (a, b, c) = (made_up(1, 32), made_up(2, 40), made_up(3, 28));
    let t = with_tool(&format!(
        "[ $1 = short ] && echo {a} && exit; seq 6; echo x {b}; echo sha512-{c} web-7d4b9c8f6d-x2x4z AbstractSingletonProxyFactoryBean"
    ));
    let recorded = t.record(&[], &format!("tool short >/dev/null; tool {c} >/dev/null"));
    recorded.stderr(format!(
        "cmdshim: recorded 2 calls in f.json, as 2 rules and 1 body file
  check f.json:5: {}… (28 characters) looks random
  check f.json:6: {}… (32 characters) looks random
  check f.bodies/tool.txt:7: {}… (40 characters) looks random
",
        &c[..4],
        &a[..4],
        &b[..4]
    ));
}

#[test]
fn a_query_that_gives_a_secret_a_harmless_name_does_not_hide_it() {
    assert_only_secrets_go(&[(
        "aws ssm get-parameter --with-decryption --query 'Parameter.{name: Value, id: Name}'",
        r#"{"name": "@", "id": "db_main"}"#,
    )]);
}

#[test]
fn the_names_of_parameters_stay_beside_their_values() {
    let call = "aws ssm get-parameters-by-path --path /app/ --with-decryption";
    assert_only_secrets_go(&[(call, "/app/DB_URL\t@\n/app/x/key\t@\n")]);
}

#[test]
fn an_item_of_yaml_goes_with_all_of_its_lines() {
    let output = replayed("aws kms decrypt --output yaml", "- - '@\n\n    @: @'\n  - @\n");
    assert_eq!(output, "- - 'REDACTED'\n  - REDACTED\n");
}

#[test]
fn a_generated_password_goes_even_if_it_starts_like_a_reference_or_a_path() {
    for password in ["${@!x", "$(@%)", "{{@#", "./@&", "~/@!", "<@?>"] {
        assert_eq!(replayed("aws secretsmanager get-random-password", password), "REDACTED");
        assert_eq!(replayed("tool", &format!("DB_PASSWORD='{password}'")), "DB_PASSWORD='REDACTED'");
    }
}

#[test]
fn a_secret_that_a_known_call_writes_to_a_file_goes_also_if_the_file_was_there() {
    for was_there in [false, true] {
        let (t, seed) = (Scratch::new(), made_up(1, 12));
        t.install("aws", &format!(r#"echo {seed} >"$4""#));
        if was_there {
            t.write("seed", "older\n");
        }
        t.bash("cmdshim record -o f.json -c aws -- aws iam create-virtual-mfa-device --outfile seed")
            .success();
        assert_absent(&t, &seed);
        assert!(t.read("f.json").contains(r#""seed": "REDACTED"#));
    }
}

#[test]
fn secrets_in_xml_cookies_and_netrc_go() {
    assert_only_secrets_go(&[
        ("tool", "<server><id>web</id><password>@</password></server>\nusage: login <token> <file>\n"),
        ("tool", "<add key=\"ClearTextPassword\" value=\"@\" />\n"),
    ]);
    let output = "< Set-Cookie: sid=@@; Path=/\n> Cookie: a=@; b=@\nmachine h login ci password 7@\n";
    assert_eq!(
        replayed("tool", output),
        "< Set-Cookie: sid=REDACTED; Path=/\n> Cookie: REDACTED\nmachine h login ci password REDACTED\n"
    );
}

#[test]
fn references_paths_code_and_pinned_hashes_are_neither_redacted_nor_listed() {
    let hash = "9af89fc71515a100421586dfdb3dc9c984fbf411";
    let output = format!(
        "DB_PASSWORD=/run/secrets/db-password\nA_TOKEN=${{B:-c}} C_TOKEN=$(cat f) D_TOKEN=<your-token>\n\
        token: \"{{{{ .Values.token }}}}\"\nlogin(a=b, password=form.password\n  access_token=auth.new_token(\n\
        Authorization: Basic $AUTH\nuses: a/b@{hash}\nhttps://example.com/a.tgz#{hash}\nhttps://example.com/packages/ab/{hash}/a.whl\n"
    );
    let t = with_tool("cat ../output");
    t.write("../output", &output);
    t.record(&[], "tool").success().lacks("redacted").lacks("looks random");
    t.replay("tool").stdout_bytes(output.as_bytes());
}

#[test]
fn binary_data_that_has_the_punctuation_of_a_url_keeps_its_bytes() {
    let t = with_tool(r"printf '\377\220://\301:\250x@h ab://\001:\002@h'");
    t.round_trip(&[], "tool").success();
}
