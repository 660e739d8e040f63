//! The programs that are measured.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::measure::{hp3k, timed};

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/benchmarks");
const EVERYTHING: &str = "workload.s -D LOOPS -D CALLS -D STRINGS -D ARITHMETIC -D TICKING";

/// A tape that loads, works and halts.
pub struct Workload {
    pub name: String,
    pub tape: PathBuf,
    pub needs_disc: bool,
}

fn assemble(scratch: &Path, name: &str, arguments: &str) -> Result<Workload> {
    let (source, defines) = arguments.split_once(' ').unwrap_or((arguments, ""));
    let source = Path::new(SOURCES).join(source);
    timed(hp3k(scratch, &format!("asm -o {name}.tap {defines}")).arg(source))?;
    let (tape, needs_disc) = (scratch.join(format!("{name}.tap")), defines.contains("TRANSFERS"));
    Ok(Workload { name: name.into(), tape, needs_disc })
}

/// The repository's workloads, each of some tenths of a second.
pub fn own(scratch: &Path) -> Result<Vec<Workload>> {
    [
        ("arithmetic", "workload.s -D ARITHMETIC -D ROUNDS=2500"),
        ("calls", "workload.s -D CALLS -D ROUNDS=900"),
        ("disc", "unusual.s -D TRANSFERS -D ROUNDS=10"),
        ("loops", "workload.s -D LOOPS -D ROUNDS=750"),
        ("mixed", &format!("{EVERYTHING} -D ROUNDS=250")),
        ("rare", "unusual.s -D RARE -D ROUNDS=1000"),
        ("strings", "workload.s -D STRINGS -D ROUNDS=1000"),
        ("system", "unusual.s -D SYSTEM -D ROUNDS=1000"),
    ]
    .into_iter()
    .map(|(name, arguments)| assemble(scratch, name, arguments))
    .collect()
}

/// The mixed workload, for longer than any step limit.
pub fn endless(scratch: &Path) -> Result<Workload> {
    assemble(scratch, "endless", &format!("{EVERYTHING} -D ROUNDS=30000 -D REPEATS=30000"))
}

pub fn in_folder(folder: &Path) -> Result<Vec<Workload>> {
    let mut workloads = Vec::new();
    for entry in folder.read_dir().with_context(|| folder.display().to_string())? {
        let entry = entry?;
        let tape = std::path::absolute(entry.path().join("boot.tap"))?;
        if tape.is_file() {
            let name = entry.file_name().display().to_string();
            workloads.push(Workload { name, tape, needs_disc: false });
        }
    }
    ensure!(!workloads.is_empty(), "{}: no folder in it has a boot.tap", folder.display());
    workloads.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(workloads)
}
