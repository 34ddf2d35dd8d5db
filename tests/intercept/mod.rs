//! `--intercept`, `--only`, `--trace` and `exec`.

#[cfg(target_os = "linux")]
mod linux;

#[cfg(not(target_os = "linux"))]
#[test]
fn other_systems_refuse_before_the_command_starts() {
    let t = crate::support::Scratch::new();
    t.cmdshim(["run", "--intercept", "--", "touch", "ran"]).code(125).stderr_has("it needs Linux");
    assert!(!t.path("ran").exists());
}
