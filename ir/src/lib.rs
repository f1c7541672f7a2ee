//! The tree IR of selgen's back ends, its interpreter and the Leader reader.
