//! The flags that ask for code that selgen does not generate. Dropping one would leave its user believing in that code.

use selgen::Diagnostic;

const HARDENING: &str = "selgen does not generate this protection";
const INSTRUMENTING: &str = "selgen does not instrument code";
const REPORT: &str = "selgen writes no such report";
const CONVENTION: &str = "the spec decides that";

/// How each starts, and why it is refused.
#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("-fstack-protector", HARDENING), ("-fstack-clash-protection", HARDENING), ("-fstack-check", HARDENING),
    ("-fstack-limit", HARDENING), ("-fsplit-stack", HARDENING), ("-fcf-protection", HARDENING), ("-fharden", HARDENING),
    ("-fzero-call-used-regs", HARDENING), ("-fstrub", HARDENING), ("-fptrauth", HARDENING), ("-fvtable-verify", HARDENING),
    ("-mbranch-protection", HARDENING), ("-msign-return-address", HARDENING), ("-mretpoline", HARDENING),
    ("-mindirect-branch", HARDENING), ("-mfunction-return", HARDENING), ("-mharden-sls", HARDENING), ("-mshstk", HARDENING),
    ("-mspeculative-load-hardening", HARDENING), ("-mstack-protector", HARDENING), ("-mlvi", HARDENING),
    ("-fsanitize", INSTRUMENTING), ("-fprofile-arcs", INSTRUMENTING), ("-fprofile-generate", INSTRUMENTING),
    ("-fprofile-instr-generate", INSTRUMENTING), ("-ftest-coverage", INSTRUMENTING), ("-fcoverage-mapping", INSTRUMENTING),
    ("--coverage", INSTRUMENTING), ("-coverage", INSTRUMENTING), ("-pg", INSTRUMENTING), ("-fxray-instrument", INSTRUMENTING),
    ("-finstrument-function", INSTRUMENTING), ("-fpatchable-function-entry", INSTRUMENTING),
    ("-ffixed-", CONVENTION), ("-fcall-saved-", CONVENTION), ("-fcall-used-", CONVENTION), ("-femulated-tls", CONVENTION),
    ("-fpcc-struct-return", CONVENTION),
    ("-fopenmp", "selgen has no run-time system for it"),
    ("-fstack-usage", REPORT), ("-ftime-trace", REPORT), ("-fsave-optimization-record", REPORT),
    ("-emit-llvm", "it is clang's own; `-v` shows the command with which selgen starts clang"),
];

/// The refused flags that no later one has turned off, each with the reason.
#[derive(Default)]
pub struct Refused(Vec<(String, &'static str)>);

impl Refused {
    /// Takes note of a flag, if it is a refused one or turns one off.
    pub fn note(&mut self, flag: &str) -> bool {
        let positive: String = flag.replacen("-fno-", "-f", 1).replacen("-mno-", "-m", 1);
        let Some(&(_, reason)) = REFUSED.iter().find(|(start, _)| positive.starts_with(start)) else { return false };
        let (name, value): (&str, Option<&str>) =
            positive.split_once('=').map_or((&positive, None), |it| (it.0, Some(it.1)));
        let is_negated: bool = positive != flag;
        if is_negated && value.is_some_and(|value| value != "all") {
            self.0.retain(|(earlier, _)| *earlier != positive);
        } else if is_negated || matches!(value, Some("none" | "no" | "skip" | "keep" | "disable")) {
            // `-fno-sanitize-recover=all` does not turn off `-fsanitize=address`.
            self.0.retain(|(earlier, _)| !earlier.starts_with(name));
        } else {
            self.0.push((flag.to_owned(), reason));
        }
        true
    }

    pub fn errors(&self) -> Vec<Diagnostic> {
        let error = |(flag, reason): &(String, &str)| {
            Diagnostic::error(format!("`{flag}` is not supported: {reason}")).help("build without it")
        };
        self.0.iter().map(error).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_later_flag_turns_off_only_its_own() {
        for (flags, left) in [
            ("-fstack-protector-strong -fno-stack-protector", ""),
            ("-fno-stack-protector -fstack-protector", "-fstack-protector"),
            ("-fcf-protection -fcf-protection=none -mbranch-protection=none", ""),
            ("-fsanitize=address -fno-sanitize-recover=all", "-fsanitize=address"),
            ("-fsanitize=address -fsanitize=undefined -fno-sanitize=address", "-fsanitize=undefined"),
            ("-fsanitize=address -fno-sanitize=all", ""),
        ] {
            let mut refused = super::Refused::default();
            assert!(flags.split(' ').all(|flag| refused.note(flag)));
            assert_eq!(refused.0.iter().map(|(flag, _)| flag.as_str()).collect::<String>(), left, "{flags}");
        }
    }
}
