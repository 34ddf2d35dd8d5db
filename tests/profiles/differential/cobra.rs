//! kubectl, gh and docker. With `--help=true` they parse a whole line, and then only print help.

use std::collections::HashMap;

use super::{Isolated, Line, Oracle, Verdict, agree};

const COMPLAINTS: [&str; 5] = [
    "unknown flag",
    "unknown shorthand flag",
    "flag needs an argument",
    "unknown command",
    "bad flag syntax",
];

/// These could name a server. Some builds of kubectl ask it for its version before they parse.
const LEFT_OUT: [&str; 8] =
    ["--server", "-s", "--kubeconfig", "--context", "--cluster", "--help", "-h", "-H"];

const KUBECONFIG: &str = r#"{
    "current-context": "none",
    "contexts": [{"name": "none", "context": {"cluster": "none"}}],
    "clusters": [{"name": "none", "cluster": {"server": "file:///missing"}}]
}"#;

struct Cobra {
    place: Isolated,
    tool: &'static str,
    /// The help of each route.
    helps: HashMap<Vec<&'static str>, String>,
}

impl Cobra {
    fn check(place: Isolated, tool: &'static str, routes: &'static str, early: &[&str]) {
        place.0.write("kubeconfig", KUBECONFIG);
        let mut cobra = Self { place, tool, helps: HashMap::new() };
        for route in routes.split(',').map(|route| Vec::from_iter(route.split_whitespace())) {
            let help = cobra.ask(route.iter().copied().chain(["--help"]));
            cobra.helps.insert(route, help);
        }
        agree(tool, &cobra, routes, early);
    }

    fn ask<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> String {
        let mut command = self.place.command(self.tool);
        command
            .env("KUBECONFIG", self.place.0.path("kubeconfig"))
            .env("DOCKER_CONFIG", self.place.0.path("docker"))
            .env("DOCKER_HOST", format!("unix://{}", self.place.0.path("missing").display()))
            .env("GH_NO_UPDATE_NOTIFIER", "1");
        self.place.output(command.args(args))
    }
}

impl Oracle for Cobra {
    fn names(&self, route: &[&str]) -> Vec<String> {
        let listed = self.ask([&["__complete"], route, &["-"]].concat());
        let names = listed.lines().filter_map(|line| line.split('\t').next());
        names.filter(|name| name.starts_with('-') && !LEFT_OUT.contains(name)).map(Into::into).collect()
    }

    fn judge(&self, line: &Line) -> Option<Verdict> {
        let (head, tail) = (line.head.iter().map(|arg| &**arg), line.tail.iter().map(|arg| &**arg));
        let said = self.ask(head.chain(["--help=true"]).chain(tail));
        if COMPLAINTS.iter().any(|complaint| said.contains(complaint)) {
            return Some(Verdict::Refused);
        }
        (said.contains(&self.helps[&line.route]) && !said.contains("invalid argument"))
            .then_some(Verdict::Accepted)
    }
}

#[test]
fn kubectl_and_its_profile_accept_the_same_lines() {
    let Some(place) = Isolated::with(&["kubectl"]) else { return };
    let routes =
        "get, replace, delete, logs, exec, run, wait, scale, patch, label, drain, create secret generic,
        create deployment, create rolebinding, rollout status, config set-context, set image, top pod";
    Cobra::check(place, "kubectl", routes, &["-n 1", "-n1", "-v 1", "--insecure_skip_tls_verify", "--force"]);
}

#[test]
fn gh_and_its_profile_accept_the_same_lines() {
    let Some(place) = Isolated::with(&["gh"]) else { return };
    let routes = "api, pr create, pr list, pr merge, pr view, issue create, issue edit, release create,
        release download, repo create, repo clone, run list, workflow run, secret set, auth login";
    Cobra::check(place, "gh", routes, &["-R a/b", "--repo=a/b", "--web"]);
}

#[test]
fn docker_and_its_profile_accept_the_same_lines() {
    let Some(place) = Isolated::with(&["docker"]) else { return };
    let routes = "run, exec, build, ps, commit, logs, login, pull, stop, cp, inspect, container create,
        image ls, image prune, network create, volume create, service create, system prune";
    Cobra::check(place, "docker", routes, &["-D", "--debug=true", "-l info", "--rm"]);
}

#[test]
fn dockers_plugins_and_its_profile_accept_the_same_lines() {
    let Some(place) = Isolated::with(&["docker", "docker-buildx", "docker-compose"]) else { return };
    let install = "mkdir -p docker/cli-plugins
        ln -s $(command -v docker-buildx docker-compose) docker/cli-plugins
        docker-compose() { unshare -rn docker/cli-plugins/docker-compose \"$@\"; }
        docker-compose docker-cli-plugin-metadata";
    if place.0.can(install) {
        let routes = "compose up, compose down, compose run, compose exec, compose build, compose logs,
            buildx build, buildx bake, buildx create, buildx imagetools create";
        Cobra::check(place, "docker", routes, &["-D", "-l info", "--dry-run"]);
    }
}
