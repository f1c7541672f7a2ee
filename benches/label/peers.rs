//! The contestants in C.

use crate::Contestant;
use crate::corpus::Case;
use std::path::Path;

pub fn contestants(case: &Case, _folder: &Path) -> Vec<Contestant> {
    let _ = case.dialects.as_ref().map(|dialects| &dialects.lburg);
    Vec::new()
}
