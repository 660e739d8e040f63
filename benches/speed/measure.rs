//! Running and timing commands.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// The binary in `folder`, with arguments that are separated by spaces.
pub fn hp3k(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hp3k"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// Runs a command that must succeed, and returns its wall time in seconds and its stdout.
pub fn timed(command: &mut Command) -> Result<(f64, Vec<u8>)> {
    let start = Instant::now();
    let output = command.stdin(Stdio::null()).output().with_context(|| format!("{command:?}"))?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok((seconds, output.stdout))
}

/// Runs the commands in turn `runs` times, and returns the shortest time of each.
pub fn quickest<const N: usize>(
    mut commands: [Option<Command>; N],
    runs: usize,
) -> Result<[f64; N]> {
    let mut best = [f64::NAN; N];
    for _ in 0..runs {
        for (best, command) in best.iter_mut().zip(&mut commands) {
            if let Some(command) = command {
                *best = best.min(timed(command)?.0);
            }
        }
    }
    Ok(best)
}

/// How many times as long the first command takes as the second, and the standard error of that.
///
/// It is the geometric mean over pairs of runs, in which each goes first by turns.
pub fn paired_ratio(mut commands: [Command; 2], pairs: usize) -> Result<(f64, f64)> {
    let mut logarithms = Vec::new();
    for pair in 0..pairs {
        let mut seconds = [0.0; 2];
        for which in [pair % 2, 1 - pair % 2] {
            seconds[which] = timed(&mut commands[which])?.0;
        }
        logarithms.push((seconds[0] / seconds[1]).ln());
    }
    let count = pairs as f64;
    let mean = logarithms.iter().sum::<f64>() / count;
    let variance = logarithms.iter().map(|each| (each - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Ok((mean.exp(), mean.exp() * (variance / count).sqrt()))
}

/// The number of steps in a report file.
pub fn steps_in(report: &Path) -> Result<f64> {
    let report: Value = serde_json::from_slice(&std::fs::read(report)?)?;
    report["steps"].as_f64().context("the report has no steps")
}
