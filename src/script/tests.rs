use proptest::prelude::*;

use super::Script;
use super::route::{self, Role};

/// The line and the first argument of each `zork`.
fn zorks(script: &Script) -> Vec<(u32, String)> {
    let routes = route::find(&script.body, Role::Script, &|command| route::name(command) == Some("zork"));
    let commands = routes.iter().map(|route| route[route.len() - 1].command());
    commands.map(|command| (command.line, route::words(command)[1].source.clone())).collect()
}

/// Each `@` stands for a command that names the line that it is on.
const SHAPES: &[&str] = &[
    "@ \\\n  é &&\n  ! @ | \\\n @ &",
    "x=$(\n  # don't (\n\n  @ \\\n  more # it's\n  @\n)",
    "echo \"a\nb $(@)\" `@\n@` ${x:-$(@)} $((1 + $(@)))",
    "cat <<E | @\n'\n$(@)\nE\ncat <<'E'\n$(zork never)\nE",
    "v=$(cat <<-E\n\t$(@)\n\tE\n)",
    "f() {\n  local a=(\n  b # it's\n  $(@)\n  )\n}",
    "if @; then @\nelif [[ $(@) =~ ^($(@))$ ]]; then :\nelse @; fi",
    "while @; do\n@\ndone < <(\n@)",
    "for a in $(@); do @; done; for ((i = $(@); ; )); do @; done; select a in b; do @; done",
    "case $(@) in\n a) @ ;;\n b) ;;\n *) ( (@) )\nesac",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn every_command_is_found_on_its_own_line(shapes in prop::collection::vec(prop::sample::select(SHAPES), 1..5)) {
        let (mut source, mut expected) = (String::new(), Vec::new());
        for (number, line) in (1..).zip(shapes.join("\n").lines()) {
            expected.extend(line.matches('@').map(|_| (number, number.to_string())));
            source += &(line.replace('@', &format!("zork {number}")) + "\n");
        }
        let mut found = zorks(&Script::parse(&source).unwrap());
        found.sort();
        prop_assert_eq!(found, expected, "{}", source);
    }
}

#[test]
fn input_that_crashes_or_stalls_the_parser_is_an_error() {
    let deep = format!("{}:{}", "{ ".repeat(50_000), "; }".repeat(50_000));
    for source in ["echo 99999999999>x", "cat <<\"\" ", "if", &deep] {
        assert!(Script::parse(source).is_err());
    }
}
