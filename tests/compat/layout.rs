//! A sandbox's private files do not describe themselves, so another version would misread them in silence.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::REPO;

/// `LAYOUT`, and the fingerprint of the code that it stands for.
const PINNED: (u64, u64) = (3, 16255909303585790036);

/// Where the stored types are.
const STORED: [&str; 4] = ["rule", "sandbox", "plan", "terminal.rs"];
/// These lay out bytes by hand, so all of their code counts.
const BY_HAND: [&str; 4] = ["rule/bytes.rs", "rule/key.rs", "rule/regex.rs", "rule/profile/table.rs"];

fn files_below(path: PathBuf) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(&path) else { return vec![path] };
    entries.flat_map(|entry| files_below(entry.unwrap().path())).collect()
}

fn without_comments(source: &str) -> impl Iterator<Item = &str> {
    source.lines().filter(|line| !line.trim_start().starts_with("//"))
}

/// The definition of each type that derives `Deserialize`. It relies on rustfmt's indentation.
fn stored_types(source: &str) -> Vec<String> {
    let mut lines = without_comments(source);
    let mut types = Vec::new();
    while lines.any(|line| line.starts_with("#[derive(") && line.contains("Deserialize")) {
        let mut definition = String::new();
        for line in lines.by_ref() {
            definition += line;
            if !line.starts_with(' ') && line.ends_with(['}', ';']) {
                break;
            }
        }
        types.push(definition);
    }
    types
}

/// FNV-1a, since the standard library's hash may change between versions of Rust.
fn fingerprint(mut parts: Vec<String>) -> u64 {
    parts.sort();
    let bytes = parts.iter().flat_map(|part| part.bytes()).filter(|byte| !byte.is_ascii_whitespace());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

#[test]
fn the_stored_layout_does_not_change_without_its_version() {
    let src = Path::new(REPO).join("src");
    let read = |path: PathBuf| fs::read_to_string(path).unwrap();
    let files = STORED.iter().flat_map(|name| files_below(src.join(name)));
    let mut parts: Vec<_> = files.flat_map(|file| stored_types(&read(file))).collect();
    parts.extend(BY_HAND.map(|name| without_comments(&read(src.join(name))).collect::<String>()));

    let head = read(src.join("sandbox/head.rs"));
    let version = head.lines().find_map(|line| line.strip_prefix("const LAYOUT: u64 = ")?.strip_suffix(';'));
    let found = (version.unwrap().parse().unwrap(), fingerprint(parts));
    assert_eq!(found, PINNED, "raise LAYOUT in src/sandbox/head.rs, and then put the new numbers in PINNED");
}

#[test]
fn the_fingerprint_follows_the_fields_and_their_order_but_not_comments() {
    let of = |fields: &str| {
        fingerprint(stored_types(&format!("#[derive(Serialize, Deserialize)]\nstruct S {{\n{fields}}}\n")))
    };
    let plain = of("    a: u8,\n    b: u8,\n");
    assert_eq!(plain, of("    /// Why.\n    a: u8,\n    b: u8,\n"));
    assert_ne!(plain, of("    b: u8,\n    a: u8,\n"));
    assert_ne!(plain, of("    a: u8,\n    b: u16,\n"));
}
