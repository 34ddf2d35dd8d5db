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
