//! The cost of interception: each script under `run --intercept`, against the same `run` without it.

use std::{fs, io};

use super::{Bench, CALL, CMDSHIM, Case, Place, Program, ten_rules};

/// Each folder that a shell searches in turn costs a stop, so the length of `PATH` is fixed here.
const DEBIAN_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

pub fn add(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let fixture = place.0.join("interception.json");
    fs::write(&fixture, ten_rules().to_string())?;
    let tree = place.0.join("tree");
    for folder in (0..300).map(|number| tree.join(number.to_string())) {
        fs::create_dir_all(&folder)?;
        (0..100).try_for_each(|number| fs::write(folder.join(number.to_string()), ""))?;
    }

    let mut compare = |label: &str, shell, scripts: [&str; 2], target| {
        let [plain, intercepted] =
            [(scripts[0], None), (scripts[1], Some("--intercept"))].map(|(script, flag)| {
                let script = format!("set -e; PATH=$CMDSHIM_DIR/bin:{DEBIAN_PATH}; {script}");
                let rest = ["-f", &fixture.to_string_lossy(), "--", shell, "-c", &script].map(String::from);
                let args: Vec<_> =
                    ["run"].into_iter().chain(flag).chain(rest.iter().map(|arg| &**arg)).collect();
                Program::new(CMDSHIM, &args)
            });
        bench.add(Case::new(label, plain).slow());
        bench
            .add(Case::new(format!("{label}, intercepted"), intercepted).against(label, Some(target)).slow());
    };
    let repeat = |times, line: &str| format!("n=0; while [ $((n += 1)) -le {times} ]; do {line}; done");

    let by_name = &repeat(100, &format!("kubectl {}", CALL.join(" ")));
    let by_path = &repeat(100, &format!("/opt/tools/kubectl {}", CALL.join(" ")));
    compare("100 stubbed calls", "bash", [by_name, by_name], 1.25);
    compare("100 stubbed calls, by path if intercepted", "bash", [by_name, by_path], 1.25);
    let pipelines = &repeat(50, "echo a | sed s/a/b/ | cat");
    compare("50 pipelines in bash", "bash", [pipelines, pipelines], 1.5);
    compare("50 pipelines in sh", "sh", [pipelines, pipelines], 1.5);
    let find = &format!("find '{}' -size +1", tree.display());
    compare("find in 30,000 files", "sh", [find, find], 1.3);
    Ok(())
}
