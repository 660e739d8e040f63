//! Recording against SIMH, and what recording, replaying, verifying and watching cost.

use std::{fs, path::Path, process::Command};

use anyhow::{Result, ensure};

use crate::measure::{hp3k, paired_ratio, quickest, steps_in, timed};
use crate::workloads::Workload;

/// The part of a disc that a workload may use.
const DISC_BYTES: u64 = 4 << 20;

/// Points that never fire. A register watchpoint keeps the search from skipping any history.
const IDLE_POINTS: [&str; 6] = [
    "break %100:%5",
    "watch 17.170000 if $STEP > 1",
    "rwatch 17.170001",
    "catch trap bounds",
    "catch cpx1 data-parity",
    "watch $SWCH",
];

/// How often each command is run.
#[derive(Clone, Copy)]
pub struct Repeats {
    pub runs: usize,
    /// For the cost of recording, which is too small for the quickest of a few runs to show.
    pub pairs: usize,
}

pub fn report(
    workloads: &[Workload],
    simh: Option<&Path>,
    repeats: Repeats,
    scratch: &Path,
) -> Result<()> {
    println!(
        "| workload | million steps/s | SIMH ÷ record | record ÷ no history | replay ÷ record | verify 1 ÷ 2 jobs | idle points ÷ replay | bytes per 1,000 steps |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut logarithms = 0.0;
    for workload in workloads {
        logarithms += measure(workload, simh, repeats, scratch)?.ln();
    }
    if simh.is_some() {
        let mean = (logarithms / workloads.len() as f64).exp();
        println!("\nSIMH ÷ record, geometric mean: {mean:.2}");
    }
    Ok(())
}

/// Prints a row, and returns how many times as long SIMH takes.
fn measure(
    workload: &Workload,
    simh: Option<&Path>,
    repeats: Repeats,
    scratch: &Path,
) -> Result<f64> {
    fs::write(scratch.join("boot.tap"), fs::read(&workload.tape)?)?;
    fs::File::create(scratch.join("run.disc"))?.set_len(DISC_BYTES)?;
    let disc = if workload.needs_disc { "--disc 0=run.disc,model=7920" } else { "" };
    let run = format!("--turbo --tape 0=boot.tap,ro {disc}");
    let record = || hp3k(scratch, &format!("record {run} --force -o run.hpj --report run.json"));
    let (_, console) = timed(&mut record())?;
    let simh = simh.map(|binary| simh_command(binary, scratch, &console)).transpose()?;
    let mut search = hp3k(scratch, "debug run.hpj --batch");
    search.args(IDLE_POINTS.iter().chain(&["continue"]).flat_map(|command| ["-x", command]));
    let commands = [
        simh,
        Some(record()),
        Some(hp3k(scratch, "replay run.hpj")),
        Some(hp3k(scratch, "verify run.hpj --jobs 1")),
        Some(hp3k(scratch, "verify run.hpj --jobs 2")),
        Some(on_one_core(search)),
    ];
    let [simh, record_time, replay, one_job, two_jobs, search] = quickest(commands, repeats.runs)?;
    let bare = hp3k(scratch, &format!("run {run} --no-history --report run.json"));
    let (cost, error) = paired_ratio([record(), bare], repeats.pairs)?;
    let steps = steps_in(&scratch.join("run.json"))?;
    let bytes = fs::metadata(scratch.join("run.hpj"))?.len() as f64;
    let cell = |ratio: f64| if ratio.is_nan() { "-".into() } else { format!("{ratio:.2}") };
    let cells = [
        format!("{:.0}", steps / record_time / 1e6),
        cell(simh / record_time),
        format!("{cost:.3} ± {error:.3}"),
        cell(replay / record_time),
        cell(one_job / two_jobs),
        cell(search / replay),
        cell(bytes * 1000.0 / steps),
    ];
    println!("| {} | {} |", workload.name, cells.join(" | "));
    Ok(simh / record_time)
}

/// A search uses every core, which would hide what its points cost.
fn on_one_core(command: Command) -> Command {
    if !cfg!(target_os = "linux") {
        return command;
    }
    let mut pinned = Command::new("taskset");
    pinned.args(["-c", "0"]).arg(command.get_program()).args(command.get_args());
    pinned.current_dir(command.get_current_dir().unwrap_or(Path::new(".")));
    pinned
}

/// The command that runs boot.tap on SIMH, after checking that it prints what hp3k did.
fn simh_command(binary: &Path, scratch: &Path, console: &[u8]) -> Result<Command> {
    let media = "attach -r ms0 boot.tap\nset ds0 7920\nattach ds0 run.disc";
    fs::write(scratch.join("run.sim"), format!("set cpu 1024k\n{media}\nload 3006\ngo\nexit\n"))?;
    let mut command = Command::new(binary);
    command.arg("run.sim").current_dir(scratch);
    let printed = String::from_utf8_lossy(&timed(&mut command)?.1).into_owned();
    let console = String::from_utf8_lossy(console);
    ensure!(printed.contains(console.trim()), "hp3k printed\n{console}\nand SIMH\n{printed}");
    Ok(command)
}
