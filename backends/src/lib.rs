//! The driver that turns selgen's tree IR into assembly for any target spec.

#[doc(hidden)]
pub mod allocate;
