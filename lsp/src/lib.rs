//! The language server for selgen's specs. It serves the `selgen` command, and may change in any release.
//!
//! | Module | Job |
//! |---|---|
//! | `client`, `uri`, `document` | the protocol's messages, names of files, and positions |
//! | `page`, `neighbours`, `workspace` | which texts hold specs, and which spec a file is part of |
//! | `checks` | runs what `selgen check` runs, and publishes what it finds, with quick fixes |
//! | `index` | what each name in a spec refers to |
//! | `features` | the answers to requests |
//! | `server` | the loop that takes messages |

mod checks;
mod client;
mod document;
mod features;
mod index;
mod neighbours;
mod page;
mod server;
mod uri;
mod workspace;

use std::io::{self, BufRead, Write};

/// Serves one editor until it says `exit` or its input ends. Gives whether it asked for a shutdown before that.
///
/// It fails if the input is not framed as the protocol says.
pub fn serve(input: impl BufRead + Send + 'static, output: impl Write + 'static) -> io::Result<bool> {
    server::Server::new(input, Box::new(output)).run()
}
