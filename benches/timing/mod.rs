//! Runs commands, and measures the processor time that they take.

use std::process::{Command, Output};

pub fn output(command: &mut Command) -> Output {
    let output: Output =
        command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}; scripts/test installs it"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output
}

/// What a command prints, and the seconds of user and system time that it takes, which the shell reports.
pub fn timed(command: &Command) -> (Vec<u8>, f64) {
    let mut shell: Command = Command::new("bash");
    shell.env("LC_ALL", "C").args(["-c", "TIMEFORMAT='%3U %3S'; time \"$@\"", "bash"]);
    let Output { stdout, stderr, .. } = output(shell.arg(command.get_program()).args(command.get_args()));
    let report: String = String::from_utf8_lossy(&stderr).into_owned();
    (stdout, report.split_whitespace().rev().take(2).map(|seconds| seconds.parse::<f64>().unwrap()).sum())
}

/// The least seconds of each command in so many runs. They take turns, so that a busy spell hits all alike.
pub fn best_of<const N: usize>(runs: usize, commands: &[Command; N]) -> [f64; N] {
    let mut best: [f64; N] = [f64::INFINITY; N];
    for _ in 0..runs {
        best.iter_mut().zip(commands).for_each(|(best, command)| *best = best.min(timed(command).1));
    }
    best
}
