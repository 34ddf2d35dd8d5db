use proptest::prelude::*;

use super::Script;
use super::tree::{Kind, List, commands};

/// The line and the first argument of each `zork`.
fn zorks(list: &List, found: &mut Vec<(u32, String)>) {
    for command in commands(list) {
        if let Kind::Simple { words, .. } = &command.kind
            && let [name, first, ..] = words.as_slice()
            && name.literal() == Some("zork")
        {
            found.push((command.line, first.source.clone()));
        }
        command.substitutions().chain(command.bodies()).for_each(|list| zorks(list, found));
    }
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
        let (mut source, mut expected, mut found) = (String::new(), Vec::new(), Vec::new());
        for (number, line) in (1..).zip(shapes.join("\n").lines()) {
            expected.extend(line.matches('@').map(|_| (number, number.to_string())));
            source += &(line.replace('@', &format!("zork {number}")) + "\n");
        }
        zorks(&Script::parse(&source).unwrap().body, &mut found);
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
