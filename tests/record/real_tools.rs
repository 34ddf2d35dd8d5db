//! A script that uses the real git, curl and kubectl, none of which leaves this machine.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use crate::record::{Recording, assert_absent, assert_alike};
use crate::support::{CMDSHIM, Scratch};

const TOKEN: &str = "planted-7f3a9c41d2e8";

const SCRIPT: &str = r#"
set -euo pipefail

# From its first call on, kubectl knows of no server but the test's own.
export KUBECONFIG=$PWD/kubeconfig
cat >kubeconfig <<END
clusters: [{name: test, cluster: {server: "$URL"}}]
contexts: [{name: first, context: {cluster: test}}]
current-context: first
END

git init -q -b main repo
git -C repo config user.name Test
git -C repo config user.email test@example.invalid
git -C repo rev-parse --verify -q HEAD || echo "no commit yet: $?"
git -C repo commit -q --allow-empty -m 'First "commit" *'
git -C repo rev-parse --verify -q HEAD
git -C repo log
git -C repo checkout missing || true
printf 'a\0\xff' | git -C repo hash-object -w --stdin
git -C repo remote add origin "https://ci:$API_TOKEN@example.invalid/repo.git"
git -C repo remote -v | wc -l

curl -sS -H "Authorization: Bearer $API_TOKEN" "$URL/whoami" | grep -c '"user":"ci"'
curl -sS -v -u "ci:$API_TOKEN" "$URL/blob?token=$API_TOKEN" 2>/dev/null
curl -fsS "$URL/missing" || echo "curl failed: $?"
download=$(mktemp)
curl -sS -o "$download" "$URL/blob"
od -An -tx1 "$download"
for n in 1 2 3; do curl -sS "$URL/page/$n" >"page$n" & done
wait
cat page1 page2 page3

kubectl config set-credentials ci --token="$API_TOKEN"
kubectl config set-context test --cluster=test --user=ci
kubectl config current-context
kubectl config use-context test
kubectl config current-context
kubectl config view --raw -o json | grep -c '"token"'
kubectl create namespace demo --dry-run=client -o yaml
kubectl create secret generic s --from-literal=k="$API_TOKEN" --dry-run=client -o json | wc -l
"#;

/// Serves on loopback until the test ends, and returns the address.
fn serve() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let path = request.first().and_then(|line| line.split([' ', '?']).nth(1));
            let (status, body) = match path.unwrap_or_default() {
                "/whoami" => (200, format!(r#"{{"user":"ci","seen":"{TOKEN}"}}"#).into_bytes()),
                "/blob" => (200, (0..=255).collect()),
                page if page.starts_with("/page/") => (200, format!("{page}\n").into_bytes()),
                _ => (404, Vec::new()),
            };
            let head = format!("HTTP/1.0 {status} -\r\nContent-Length: {}\r\n\r\n", body.len());
            let _ = stream.write_all(&[head.as_bytes(), &body].concat());
        }
    });
    url
}

#[test]
fn git_curl_and_kubectl_replay_identically_with_the_tools_gone() {
    let (t, elsewhere) = (Scratch::new(), Scratch::new());
    if !t.has(&["git", "curl", "kubectl"]) {
        return;
    }
    let url = serve();
    let cmdshim = |t: &Scratch, args: &str, token: &str| {
        let mut command = t.command(CMDSHIM);
        command.args(args.split(' ')).args(["--", "bash", "-c", SCRIPT]);
        t.run(command.env("URL", &url).env("API_TOKEN", token))
    };

    let recorded = cmdshim(&t, "record -o f.json -c git curl kubectl", TOKEN);
    recorded.success().stdout_has("curl failed: 22").stdout_has("kind: Namespace");
    assert!(t.read("kubeconfig").contains(TOKEN));
    assert_absent(&t, TOKEN);
    for encoded in ["printf %s", "printf ci:%s"].map(|print| t.bash(&format!("{print} {TOKEN} | base64"))) {
        assert_absent(&t, encoded.out().trim_end());
    }

    for (name, content) in t.written() {
        elsewhere.write(name, content);
    }
    let run = "run -f f.json --strict --hermetic --allow cat,grep,mktemp,od,wc";
    assert_alike(&recorded, &cmdshim(&elsewhere, run, "another-token"));
    assert_eq!(elsewhere.read("repo/.git/HEAD"), "ref: refs/heads/main\n");
}

/// Records `script` with the real `commands`, and replays it elsewhere without them.
#[track_caller]
fn replays_elsewhere(t: &Scratch, commands: &str, script: &str) -> Scratch {
    let (script, record) =
        (format!("set -euo pipefail\n{script}"), ["record", "-o", "f.json", "-c", commands]);
    let recorded = t.cmdshim([&record[..], &["--", "bash", "-c", &script]].concat());
    recorded.success();
    let elsewhere = t.elsewhere();
    elsewhere.replay(&script).success().stdout_bytes(&recorded.stdout);
    elsewhere
}

#[test]
fn git_clone_and_worktree_replay_elsewhere() {
    let t = Scratch::new();
    if !t.has(&["git"]) {
        return;
    }
    t.write("../origin/run", "#!/bin/sh\necho ran\n");
    let commit = "git -c user.name=T -c user.email=t@example.invalid commit -qm one";
    t.bash(&format!("cd ../origin; chmod +x run; ln -s run link; git init -q -b main; git add .; {commit}"))
        .success();
    let script = r#"
        git clone -q ../origin app && cd app && ./link
        test "$(git rev-parse --show-toplevel)" = "$PWD"
        tree=$(mktemp -d)
        git worktree add -q --detach "$tree/next" && "$tree/next/run"
        git worktree list | grep -c "^$tree/next "
        test "$(cd "$tree/next" && git rev-parse --show-toplevel)" = "$tree/next"
        test "$(cat "$tree/next/.git")" = "gitdir: $PWD/.git/worktrees/next""#;
    let elsewhere = replays_elsewhere(&t, "git", script);
    assert!(elsewhere.has(&["git"]));
    elsewhere.bash("git -C app fsck; git -C app log --format=%s").success().stdout("one\n");
}

#[test]
fn tar_and_curl_replay_elsewhere() {
    let t = Scratch::new();
    if !t.has(&["tar", "curl"]) {
        return;
    }
    t.write("../pkg/bin/app", "#!/bin/sh\necho ran\n");
    t.bash("cd ..; chmod 700 pkg/bin/app; mkdir pkg/empty; ln -s bin/app pkg/app; tar -cf home/pkg.tar pkg")
        .success();
    let script = format!(
        r#"tar -xf ~/pkg.tar; pkg/app; test -d pkg/empty; ls -l pkg/bin/app | cut -c1-10
        into=$(mktemp -d); tar -xf ~/pkg.tar -C "$into"; "$into/pkg/app"
        curl -sSO {0}/blob; od -An -tx1 blob
        (cd "$into"; curl -sSO {0}/page/one; cat one)"#,
        serve()
    );
    replays_elsewhere(&t, "tar,curl", &script);
}

#[test]
fn ssh_keygen_and_openssl_replay_elsewhere_without_their_private_keys() {
    let t = Scratch::new();
    if !t.has(&["ssh-keygen", "openssl"]) {
        return;
    }
    let script = r#"mkdir ~/.ssh
        ssh-keygen -q -t ed25519 -C test -N open-sesame-7 -f ~/.ssh/key; ls -l ~/.ssh/key | cut -c1-10; cat ~/.ssh/key.pub
        openssl genpkey -algorithm ed25519 -outform DER -out a.der
        openssl ecparam -name prime256v1 -genkey -noout -outform DER -out b.der
        openssl pkcs8 -topk8 -inform DER -in a.der -outform DER -passout pass:open-sesame-8 -out c.der"#;
    let elsewhere = replays_elsewhere(&t, "ssh-keygen,openssl", script);
    assert_absent(&t, "sesame");
    for key in ["../home/.ssh/key", "a.der", "b.der", "c.der"] {
        assert_eq!(elsewhere.read(key).trim_end(), "REDACTED");
    }
}
