//! The `kubens` and `kubectx` shell scripts, unmodified, against a fixture with state.

use crate::support::{Outcome, Scratch};

const CLUSTER: &str = r#"{
  "state": {"context": "dev", "namespace": "default"},
  "commands": {"kubectl": {
    "config current-context": {"stdout": "{{ state.context }}\n", "template": true},
    "config view -o=jsonpath={.current-context}": {"stdout": "{{ state.context }}", "template": true},
    "config view -o=jsonpath={.contexts*.namespace}": {"stdout": "{{ state.namespace }}", "template": true},
    "config get-contexts -o=name": "dev\nprod\n",
    "config use-context <name>": {"set": {"context": "{{ name }}"}, "template": true},
    "config set-context * --namespace=<name>": {"set": {"namespace": "{{ name }}"}, "template": true},
    "get namespaces -o=jsonpath=*": "default\nkube-system\nshop\n"
  }}
}"#;

/// A sandbox in which `script` can run. The Go programs of the same names do not call `kubectl`.
fn cluster(script: &str) -> Option<Scratch> {
    let t = Scratch::stubbing(CLUSTER);
    let is_script = format!(r#"test "$(head -c 2 "$(command -v {script})")" = '#!'"#);
    (t.has(&[script, "tput", "unshare"]) && t.can(&is_script) && t.can("unshare -rn true")).then_some(t)
}

#[track_caller]
fn offline(t: &Scratch, line: &str) -> Outcome {
    t.bash(&format!("mkdir -p ~/.kube; TERM=dumb unshare -rn {line}"))
}

#[test]
fn kubens_lists_and_switches_namespaces() {
    let Some(t) = cluster("kubens") else { return };
    offline(&t, "kubens").success().stdout("default\nkube-system\nshop\n");
    offline(&t, "kubens shop").success();
    offline(&t, "kubens --current").success().stdout("shop\n");
    offline(&t, "kubens missing").code(1).stderr_has("no namespace exists");
    offline(&t, "kubens -").success();
    t.bash(
        "cmdshim assert kubectl 'config set-context ...' --times 2
         cmdshim assert --in-order 'kubectl config set-context dev --namespace=shop' \
                                   'kubectl config set-context dev --namespace=default'
         cmdshim verify",
    )
    .success();
}

#[test]
fn kubectx_lists_and_switches_contexts() {
    let Some(t) = cluster("kubectx") else { return };
    offline(&t, "kubectx").success().stdout("dev\nprod\n");
    offline(&t, "kubectx prod").success();
    offline(&t, "kubectx --current").success().stdout("prod\n");
    offline(&t, "kubectx -").success();
    t.bash(
        "cmdshim assert kubectl 'config use-context *' --times 2
         cmdshim assert kubectl 'config use-context dev' --last
         cmdshim verify",
    )
    .success();
}
