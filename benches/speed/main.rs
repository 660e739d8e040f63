//! The benchmark command: `cargo bench -- --help`.
//!
//! Every figure is a ratio of runs of the release binary that alternate within one invocation.

mod history;
mod measure;
mod throughput;
mod workloads;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

/// Measures recording, replay and going back.
#[derive(Parser)]
struct Options {
    /// A SIMH HP 3000 binary to run beside hp3k.
    #[arg(long, value_name = "BINARY")]
    simh: Option<PathBuf>,
    /// A folder of workloads, each a folder with a boot.tap, in place of the repository's own.
    #[arg(long, value_name = "FOLDER")]
    workloads: Option<PathBuf>,
    /// How often each command is run. The quickest run counts.
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// How many pairs of runs measure the cost of recording.
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u16).range(2..))]
    pairs: u16,
    /// The length in steps of the journal for going back; one a tenth as long is measured too.
    /// Zero leaves that part out.
    #[arg(long, value_name = "STEPS", default_value_t = 1_000_000_000)]
    history: u64,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let scratch = tempfile::tempdir()?;
    let workloads = match &options.workloads {
        Some(folder) => workloads::in_folder(folder)?,
        None => workloads::own(scratch.path())?,
    };
    let simh = options.simh.map(std::path::absolute).transpose()?;
    let repeats = throughput::Repeats { runs: options.runs, pairs: options.pairs.into() };
    throughput::report(&workloads, simh.as_deref(), repeats, scratch.path())?;
    if options.history != 0 {
        let lengths = [options.history / 10, options.history];
        history::report(&workloads::endless(scratch.path())?, lengths, scratch.path())?;
    }
    Ok(())
}
