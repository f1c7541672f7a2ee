//! Temporary folders and child processes, none of which outlives the command when a signal ends it.
//!
//! They are made and released under one lock. A thread waits for the signal, takes the lock for good, ends the children,
//! removes the folders, and lets the signal take its course.

#[cfg(unix)]
use super::processes;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

struct Live {
    folders: Vec<PathBuf>,
    children: Vec<u32>,
}

static LIVE: Mutex<Live> = Mutex::new(Live { folders: Vec::new(), children: Vec::new() });

/// Whether a signal has come. The watch for one starts with the first use.
static IS_ENDING: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag: Arc<AtomicBool> = Arc::default();
    #[cfg(unix)]
    if let Err(cause) = watch(&flag) {
        crate::io::report(&selgen::Diagnostic::warning(format!("cannot watch for signals: {cause}")));
    }
    flag
});

/// Never returns once a signal has come, so a child that the same signal has ended is not reported as a failure.
fn live() -> MutexGuard<'static, Live> {
    while IS_ENDING.load(Ordering::SeqCst) {
        std::thread::park();
    }
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn watch(flag: &Arc<AtomicBool>) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    // What is ignored, as under `nohup`, stays so.
    let ending: Vec<i32> =
        [SIGHUP, SIGINT, SIGQUIT, SIGTERM].into_iter().filter(|&it| !processes::ignores(it)).collect();
    let mut signals: signal_hook::iterator::Signals = signal_hook::iterator::Signals::new(&ending)?;
    std::thread::Builder::new().spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        let live: MutexGuard<'_, Live> = LIVE.lock().unwrap_or_else(PoisonError::into_inner);
        processes::end(&live.children, signal);
        for folder in &live.folders {
            // Another thread may yet put a few files there.
            for _ in 0..10 {
                _ = std::fs::remove_dir_all(folder);
            }
        }
        _ = signal_hook::low_level::emulate_default_handler(signal);
    })?;
    ending.into_iter().try_for_each(|signal| signal_hook::flag::register(signal, flag.clone()).map(drop))
}

/// A temporary folder, which is removed with its contents when it is dropped.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new() -> io::Result<Folder> {
        let mut live: MutexGuard<'_, Live> = live();
        let path: PathBuf = tempfile::Builder::new().prefix("selgen").tempdir()?.keep();
        live.folders.push(path.clone());
        Ok(Folder(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
        live().folders.retain(|folder| *folder != self.0);
    }
}

/// Starts a command, and hands it to `wait`, which must see it end.
pub fn supervise<T>(command: &mut Command, wait: impl FnOnce(Child) -> T) -> io::Result<T> {
    let mut starting: MutexGuard<'_, Live> = live();
    let child: Child = command.spawn()?;
    let id: u32 = child.id();
    starting.children.push(id);
    drop(starting);
    let outcome: T = wait(child);
    live().children.retain(|&child| child != id);
    Ok(outcome)
}

/// Runs a command to its end, and collects what it prints.
pub fn output(command: &mut Command) -> io::Result<Output> {
    supervise(command.stdout(Stdio::piped()).stderr(Stdio::piped()), Child::wait_with_output)?
}

/// Ends a child at once, with all that it has started.
pub fn kill(child: &mut Child) -> io::Result<()> {
    #[cfg(unix)]
    processes::end(&[child.id()], signal_hook::consts::SIGKILL);
    child.kill().and_then(|()| child.wait()).map(drop)
}
