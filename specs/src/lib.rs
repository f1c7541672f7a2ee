//! The specs that ship with selgen.
