//! What someone who ports to a new processor meets: the AArch64 spec, and what `check` says of slips in a target.

mod aarch64;
mod arm;
#[path = "../support/cycles.rs"]
mod cycles;
mod delays;
mod homes;
mod mips;
mod overlap;
mod pools;
mod programs;
mod slips;
mod small_machines;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/targets.rs"]
mod targets;
#[path = "../support/workloads.rs"]
mod workloads;
