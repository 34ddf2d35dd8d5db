//! What it costs to match a manifest by its content, and to check many rules.

use std::{fs, io};

use serde_json::json;

use super::{BASE, Bench, CMDSHIM, Case, Place, Program, behind, nine_others};

const DEPLOYMENT: &str = "---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: NAME
  namespace: prod
  labels:
    app.kubernetes.io/name: NAME
    app.kubernetes.io/managed-by: Helm
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: NAME
  template:
    spec:
      containers:
        - name: NAME
          image: \"registry.example.com/team/NAME:1.42.0\"
          ports:
            - containerPort: 8080
          resources:
            limits:
              cpu: 500m
              memory: 256Mi
";

pub fn add(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let small = "has on a 10 KB manifest";
    bench.add(Case::new(small, apply(place, 10_000)?).against(BASE, Some(2.0)));
    bench
        .add(Case::new("has on a 100 KB manifest", apply(place, 100_000)?).against(small, Some(10.0)).slow());

    let large = Case::new("has on a 1 MB manifest", apply(place, 1_000_000)?);
    bench.add(large.against("has on a 100 KB manifest", Some(12.0)).rare());

    let one = "1 has rule on 100 KB of stdin";
    bench.add(Case::new(one, from_stdin(place, 1)?).slow());
    bench.add(Case::new("100 has rules on it", from_stdin(place, 100)?).against(one, Some(3.0)).slow());

    let short = "update of a snapshot whose 2,000 lines all changed";
    bench.add(Case::new(short, update(place, 2000)?).rare());
    bench.add(
        Case::new("the same with 20,000 lines", update(place, 20_000)?).against(short, Some(12.0)).rare(),
    );

    let few = "check of 800 wildcard rules";
    bench.add(Case::new(few, check(place, 800)?).rare());
    bench
        .add(Case::new("check of 8,000 wildcard rules", check(place, 8000)?).against(few, Some(12.0)).rare());
    Ok(())
}

/// A call that is given YAML of this size, of which only the last document matches. The manifest
/// is read, parsed and logged.
fn apply(place: &Place, size: usize) -> io::Result<Program> {
    let (mut manifest, mut name) = (String::new(), String::new());
    while manifest.len() < size {
        name = format!("web-{}", manifest.len());
        manifest += &DEPLOYMENT.replace("NAME", &name);
    }
    let file = place.0.join(format!("manifest-{size}.yaml"));
    fs::write(&file, manifest)?;
    let wanted = json!({ "kind": "Deployment", "metadata": { "name": name }, "spec": { "replicas": 3 } });
    let rule =
        json!({ "args": "apply -f <file>", "inputs": { "file": { "has": wanted } }, "stdout": "ok\n" });
    place.stub(
        CMDSHIM,
        &format!("has-{size}"),
        &behind(nine_others(), rule),
        &["apply", "-f", &file.to_string_lossy()],
    )
}

fn check(place: &Place, rules: usize) -> io::Result<Program> {
    let wild = (1..rules).map(|n| json!({ "args": format!("get pods/team-{n}-* -n * ...") }));
    let file = place.0.join(format!("wild-{rules}.json"));
    fs::write(&file, behind(wild, json!({})).to_string())?;
    Ok(Program::new(CMDSHIM, &["check", &file.to_string_lossy()]))
}

/// Only the last of these rules matches. A shell gives the call the manifest that [`apply`] wrote.
fn from_stdin(place: &Place, rules: usize) -> io::Result<Program> {
    let rule = |name: String| json!({ "stdin": { "has": { "metadata": { "name": name } } } });
    let fixture = behind((1..rules).map(|n| rule(format!("other-{n}"))), rule("web-0".into()));
    let shim = place.stub(CMDSHIM, &format!("stdin-{rules}"), &fixture, &[])?.path;
    let manifest = place.0.join("manifest-100000.yaml");
    let script = r#"exec "$0" <"$1""#;
    Ok(Program::new("/bin/sh", &["-c", script, &shim.to_string_lossy(), &manifest.to_string_lossy()]))
}

/// Each run starts from a copy of the stale file.
fn update(place: &Place, lines: usize) -> io::Result<Program> {
    let name = format!("snapshot-{lines}");
    let shim = place.stub(CMDSHIM, &name, &behind(nine_others(), json!({})), &[])?.path;
    let mut stale = String::new();
    for n in 0..lines {
        Program::new(&shim, &["get", &format!("pod-{n}"), "-n", "dev"]).time();
        stale += &format!("kubectl get pod-{n} -n prod\n");
    }
    let file = place.0.join(format!("{name}.txt"));
    fs::write(&file, stale)?;
    let script = r#"cp "$1" "$1.new" && CMDSHIM_UPDATE=1 CMDSHIM_DIR=${2%/bin/*} exec "$0" assert --snapshot "$1.new" 2>/dev/null"#;
    Ok(Program::new("/bin/sh", &["-c", script, CMDSHIM, &file.to_string_lossy(), &shim.to_string_lossy()]))
}
