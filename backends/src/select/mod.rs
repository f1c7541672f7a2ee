//! Instruction selection: builds the trees that a spec covers, and reduces their covers to instructions over virtual
//! registers.

pub mod allocated;
pub mod arrange;
pub mod code;
pub mod joins;
pub mod live;
pub mod lower;
pub mod reduce;
pub mod refine;
pub mod sethi_ullman;
pub mod stats;
pub mod transcript;
