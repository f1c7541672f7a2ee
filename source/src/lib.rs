//! Source files and diagnostics, shared by every reader in selgen.
//!
//! A [`Source`] is a file's text, decoded and with its line ends made uniform. A [`Span`] keeps its
//! source alive, so a [`Diagnostic`] can be shown anywhere with nothing else at hand.
//!
//! ```
//! use selgen_source::{Diagnostic, Source};
//!
//! let source = Source::new("toy.md", "reg -> NUMBR\r\n");
//! let error = Diagnostic::error("unknown name `NUMBR`")
//!     .at(source.span(7..12))
//!     .suggest("NUMBR", ["SUM", "NUMBER"]);
//! assert!(error.to_string().contains("toy.md:1:8"));
//! assert!(error.to_string().contains("did you mean `NUMBER`?"));
//! ```
//!
//! Those three types, [`Diagnostics`] and [`Severity`] keep working from release to release. The rest is what selgen's
//! own crates share, such as [`ids`], [`collections`] and [`Random`], and it may change in any release.

pub mod collections;
mod diagnostic;
mod encoding;
pub mod graph;
pub mod ids;
mod lines;
mod output;
mod random;
mod source;
mod text;
mod threads;

pub use diagnostic::{Diagnostic, Diagnostics, MOST_ERRORS, Severity};
pub use encoding::{decode_utf8, encode, raw_byte};
pub use lines::{LINE_BYTES, Lines};
pub use output::replace_file;
pub use random::Random;
pub use source::{Repetition, Source, Span};
pub use text::{describe_char, in_name, is_no_break_space, shorten, unclosed_quote};
pub use threads::{Interrupt, STACK, threads};
