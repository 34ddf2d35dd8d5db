//! Runs the examples in the README and the manual.
//!
//! A page is one Bash script in a scratch folder. A block fenced with `title=NAME` is a file, an
//! `sh` block has to succeed, and each `$` line of a `console` block has to print what follows it.
//! Such a line has to succeed too, unless it ends in a comment such as `# exits 125`.
//! `rust.md` is run as doctests, and the Python and Bats pages by their own suites.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{fs, thread};

use crate::support::{REPO, Scratch};

const RUN_ELSEWHERE: [&str; 3] = ["python.md", "bats.md", "node.md"];

fn pages() -> Vec<PathBuf> {
    let mut pages = vec![Path::new(REPO).join("README.md")];
    for folder in ["docs", "docs/dev"] {
        let entries = fs::read_dir(Path::new(REPO).join(folder)).unwrap();
        pages.extend(entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()));
    }
    pages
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
    if !t.has(&["python3", "git", "curl", "jq", "tar", "gzip"]) {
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
                let output_file = format!("\"$top/.output-{}\"", expected.len());
                writeln!(script, "status=0; {{ {line}\n}} >{output_file} 2>&1 || status=$?").unwrap();
                writeln!(script, "echo $status >{output_file}.status").unwrap();
                expected.push((line.to_owned(), output.to_owned()));
            }
        }
    }
    t.bash(&script).success();
    for (index, (line, output)) in expected.iter().enumerate() {
        snapbox::assert_data_eq!(
            t.read(format!(".output-{index}")).trim_end(),
            snapbox::Data::text(output).raw()
        );
        let status = line.rsplit_once("# exits ").map_or("0", |(_, status)| status);
        assert_eq!(t.read(format!(".output-{index}.status")).trim_end(), status, "the status of: {line}");
    }
    examples + expected.len()
}

/// A failure names its thread, and so its page.
fn spawn(page: PathBuf) -> thread::JoinHandle<usize> {
    thread::Builder::new().name(page.display().to_string()).spawn(move || run_page(&page)).unwrap()
}

#[test]
fn every_example_in_the_docs_does_what_the_page_says() {
    let here = pages().into_iter().filter(|page| !RUN_ELSEWHERE.iter().any(|name| page.ends_with(name)));
    // A thread for each page, so that one run names every page that is wrong.
    let threads: Vec<_> = here.map(|page| (page.clone(), spawn(page))).collect();
    let ended: Vec<_> = threads.into_iter().map(|(page, thread)| thread.join().map_err(|_| page)).collect();
    let failed: Vec<_> = ended.iter().filter_map(|page| page.as_ref().err()).collect();
    assert!(failed.is_empty(), "these pages are wrong: {failed:?}");
    assert!(ended.iter().flatten().sum::<usize>() > 0);
}

#[test]
fn the_first_test_of_the_readme_stops_at_a_missing_fixture() {
    let readme = fs::read_to_string(Path::new(REPO).join("README.md")).unwrap();
    let (_, first_test) = blocks(&readme).find(|(info, _)| *info == "sh").unwrap();
    let t = Scratch::new();
    t.write("test.sh", first_test).install("kubectl", "echo real");
    t.bash("bash test.sh").code(1).stdout("").stderr_has("cannot read cluster.json");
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
                    .replace(['`', ',', ':', '@'], "")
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
