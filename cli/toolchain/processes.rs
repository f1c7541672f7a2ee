//! Ends processes together with their descendants, such as the linker that `gcc` starts.
//!
//! Children stay in selgen's process group, so that they keep the terminal and whatever stops the group stops them too.
//! Their descendants are therefore found through `/proc`. A system without it shows none.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process, test_kill_process};
use std::fs;
use std::time::{Duration, Instant};

/// How long a process may take to tidy up after itself.
const GRACE: Duration = Duration::from_secs(1);

/// A field of a process's status.
fn status(process: impl std::fmt::Display, field: &str) -> Option<String> {
    let bytes: Vec<u8> = fs::read(format!("/proc/{process}/status")).ok()?;
    String::from_utf8_lossy(&bytes).lines().find_map(|line| Some(line.strip_prefix(field)?.trim().to_owned()))
}

/// Whether this process ignores a signal.
pub fn ignores(signal: i32) -> bool {
    let mask: Option<u128> = status("self", "SigIgn:").and_then(|mask| u128::from_str_radix(&mask, 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Whether standard output is a pipe or a socket that nothing reads any more.
pub fn reader_has_gone() -> bool {
    let stdout: std::io::Stdout = std::io::stdout();
    let mut watched: [PollFd<'_>; 1] = [PollFd::new(&stdout, PollFlags::OUT)];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

fn is_running(process: Pid) -> bool {
    test_kill_process(process).is_ok() && !status(process, "State:").is_some_and(|state| state.starts_with('Z'))
}

fn send(processes: &[Pid], signal: Signal) {
    // One that has just ended needs no signal.
    for &process in processes {
        _ = kill_process(process, signal);
    }
}

fn children(parents: &[Pid]) -> Vec<Pid> {
    let number = |text: &str| Pid::from_raw(text.parse().ok()?);
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let all = entries.filter_map(|entry| number(entry.file_name().to_str()?));
    all.filter(|&process| status(process, "PPid:").and_then(|it| number(&it)).is_some_and(|it| parents.contains(&it)))
        .collect()
}

/// Stops these and their descendants, and lists them. Each is stopped before its children are sought, so none is missed.
fn freeze(mut generation: Vec<Pid>) -> Vec<Pid> {
    let mut all: Vec<Pid> = Vec::new();
    while !generation.is_empty() {
        send(&generation, Signal::STOP);
        all.extend(&generation);
        generation = children(&generation);
        generation.retain(|process| !all.contains(process));
    }
    all
}

/// Sends a signal to these and their descendants, and kills those that outlast it.
pub fn end(roots: &[u32], signal: i32) {
    let mut left: Vec<Pid> = roots.iter().filter_map(|&root| Pid::from_raw(root as i32)).collect();
    for signal in Signal::from_named_raw(signal).into_iter().chain([Signal::KILL]) {
        left = freeze(left);
        send(&left, signal);
        send(&left, Signal::CONT);
        let start: Instant = Instant::now();
        while !left.is_empty() && start.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(2));
            left.retain(|&process| is_running(process));
        }
    }
}
