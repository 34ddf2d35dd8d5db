//! Runs the examples in the README and the manual.
//!
//! A page is one Bash script in a scratch folder. A block fenced with `title=NAME` is a file, an
//! `sh` block has to succeed, and each `$` line of a `console` block has to print what follows it.
//! `rust.md` is run as doctests, and the Python and Bats pages by their own suites.

#[path = "../support/mod.rs"]
mod support;

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use support::{REPO, Scratch};

const RUN_ELSEWHERE: [&str; 3] = ["python.md", "bats.md", "node.md"];

fn pages() -> Vec<PathBuf> {
    let manual = fs::read_dir(Path::new(REPO).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    manual.chain([Path::new(REPO).join("README.md")]).collect()
}

/// Each fenced block's info string and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, String)> {
    page.split("\n```").skip(1).step_by(2).map(|block| {
        let (info, text) = block.split_once('\n').unwrap_or((block, ""));
        (info, format!("{text}\n"))
    })
}

/// Returns how many examples it ran.
fn run_page(path: &Path) -> usize {
    let (t, page) = (Scratch::new(), fs::read_to_string(path).unwrap());
    if !t.has(&["python3", "git", "curl"]) {
        return 1;
    }
    std::os::unix::fs::symlink(Path::new(REPO).join("examples"), t.path("examples")).unwrap();
    t.install("cargo", r#"test "$1 $2 $3" = "run --quiet --" && shift 3 && exec cmdshim "$@""#);

    let (mut script, mut expected, mut examples) =
        (String::from("set +uo pipefail; top=$PWD\n"), Vec::new(), 0);
    for (info, text) in blocks(&page) {
        if let Some((_, name)) = info.split_once(" title=") {
            t.executable(name, &text);
        } else if info == "sh" {
            script += &text;
            examples += 1;
        } else if info == "console" {
            for exchange in format!("\n{text}").trim_end().split("\n$ ").skip(1) {
                let (line, output) = exchange.split_once('\n').unwrap_or((exchange, ""));
                writeln!(script, "{{ {line}\n}} >\"$top/.output-{}\" 2>&1 || true", expected.len()).unwrap();
                expected.push((line.to_owned(), output.to_owned()));
            }
        }
    }
    println!("{}", path.display());
    t.bash(&script).success();
    for (index, (line, output)) in expected.iter().enumerate() {
        println!("$ {line}");
        snapbox::assert_data_eq!(
            t.read(format!(".output-{index}")).trim_end(),
            snapbox::Data::text(output).raw()
        );
    }
    examples + expected.len()
}

#[test]
fn every_example_in_the_docs_does_what_the_page_says() {
    let here = pages().into_iter().filter(|page| !RUN_ELSEWHERE.iter().any(|name| page.ends_with(name)));
    assert!(here.map(|page| run_page(&page)).sum::<usize>() > 0);
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("\n```").step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let slug = |line: &str| {
                line.trim_start_matches('#')
                    .trim()
                    .to_lowercase()
                    .replace(['`', ',', ':'], "")
                    .replace(' ', "-")
            };
            let has_anchor = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(anchor.is_empty() || has_anchor(), "{}: {link}", page.display());
        }
    }
}
