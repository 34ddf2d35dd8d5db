//! `cmdshim link`: a stub at a fixed path.

use crate::support::Scratch;
use crate::trust::{guarded, no_check_passes};

#[test]
fn a_link_answers_however_it_is_started_and_goes_with_the_sandbox() {
    let t = Scratch::new();
    let script = r#"eval "$(cmdshim start --dir "$TMPDIR/it's here")"; cmdshim stub gradlew --stdout $'built\n' --exit 3
        cmdshim link gradlew a/b/gradlew; cmdshim link gradlew a/b/gradlew; chmod +x a/b/gradlew
        a/b/gradlew 'x y' || echo $?; sh a/b/gradlew 'x y' || echo $?; env -i a/b/gradlew 'x y' || echo $?
        cmdshim assert gradlew "'x y'" --times 3; cmdshim verify; eval "$(cmdshim stop)"; ls -A"#;
    t.bash(script).success().stdout("built\n3\n".repeat(3));
}

#[test]
fn a_link_never_replaces_a_file_or_a_dangling_symlink() {
    let t = guarded();
    t.write("mine", "precious").bash("ln -s nowhere dangling").success();
    for path in ["mine", "dangling", "."] {
        t.cmdshim(["link", "tool", path]).code(2).stderr_has("never replaces");
    }
    t.bash("cmdshim stop >/dev/null; cat mine; ls")
        .success()
        .stdout("preciousdangling\nfixture.json\nmine\n");
}

#[test]
fn only_a_stubbed_command_can_be_linked() {
    guarded().cmdshim(["link", "tol", "x"]).code(2).stderr_has("tol").stderr_has("tool");
}

#[test]
fn unstub_removes_a_commands_links_and_keeps_a_folder_that_is_in_use() {
    guarded()
        .bash("cmdshim link tool a/b/t; touch a/mine; cmdshim unstub tool; find a")
        .success()
        .stdout("a\na/mine\n");
}

#[test]
fn an_overwritten_link_fails_every_check_and_stays() {
    let t = guarded();
    t.bash("cmdshim link tool t; echo 'echo real' >t").success();
    no_check_passes(&t, "was overwritten");
    t.bash("cmdshim stop >/dev/null; sh t").success().stdout("real\n");
}

#[test]
fn a_link_that_the_script_deleted_is_no_fault_and_can_be_made_again() {
    guarded()
        .bash("cmdshim link tool a/t; rm -r a; cmdshim verify; cmdshim link tool a/t; a/t; cmdshim verify")
        .success()
        .stdout("stub\n");
}

#[test]
fn a_link_that_was_replaced_and_removed_proves_no_limit() {
    let escape = "cmdshim link tool a/t; rm a/t; echo 'echo real' >a/t; sh a/t delete";
    for then in ["rm a/t", "rm a/t; cmdshim link tool a/t", "rm a/t; cmdshim unstub tool"] {
        let t = guarded();
        t.bash(&format!("{escape}; {then}")).success();
        no_check_passes(&t, "was removed");
        t.bash("cmdshim reset; cmdshim verify").success();
    }
    let t = guarded();
    t.bash(&format!("tool get; {escape}; rm -r a; cmdshim assert tool get")).success();
    t.cmdshim(["assert", "tool", "delete", "--never"]).code(2).stderr_has("was removed");
}

#[test]
fn a_link_that_went_with_its_folder_is_warned_of_and_fails_a_strict_check() {
    let t = guarded();
    t.bash("tool get; cmdshim link tool a/t; cmdshim verify --strict; rm -r a").success();
    t.cmdshim(["verify"]).success().stderr_has("a limit on calls is not proved");
    t.cmdshim(["verify", "--strict"]).code(1).stderr_has("was removed");
}
