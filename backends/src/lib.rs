//! The driver that turns selgen's tree IR into assembly for any target spec.
