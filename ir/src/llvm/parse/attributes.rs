//! Attributes, calling conventions, and the metadata that is attached to things.

use super::Parser;
use super::constants::starts_value;
use super::instructions::is_opcode;
use crate::llvm::lexer::{Kind, Lexer, Token};
use crate::llvm::syntax::{Param, Pointee, SECTIONS, Traits};
use crate::llvm::triples::Triple;
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, unsupported};

/// The conventions that are C's, or that LLVM may treat as it likes because only its own code uses them.
const CONVENTIONS: [&str; 6] = ["ccc", "fastcc", "coldcc", "x86_64_sysvcc", "arm_aapcscc", "arm_aapcs_vfpcc"];

/// Attributes that ask for code which selgen does not write. Hardening is among them, as it must not be dropped in silence.
const REFUSED: &[&str] = &[
    "ssp",
    "sspstrong",
    "sspreq",
    "safestack",
    "shadowcallstack",
    "speculative_load_hardening",
    "fn_ret_thunk_extern",
    "zero-call-used-regs",
    "sign-return-address",
    "branch-target-enforcement",
    "ptrauth-returns",
    "patchable-function-entry",
    "instrument-function-entry",
    "instrument-function-entry-inlined",
    "fentry-call",
    "split-stack",
    "presplitcoroutine",
    "alignstack",
    "stackrealign",
    "no_caller_saved_registers",
    "patchable-function",
    "patchable-function-prefix",
    "function-instrument",
    "xray-instruction-threshold",
    "sanitize_memtag",
    "guarded-control-stack",
];

/// How the hardening starts that is asked for among the `target-features`.
const HARDENING: [&str; 3] = ["+retpoline", "+lvi-", "+harden-sls"];

/// How the names start of the calling conventions that don't end in `cc`.
const OTHER_CONVENTIONS: [&str; 5] = ["cc", "aarch64_", "amdgpu_", "ptx_", "spir_"];

impl<'s> Parser<'_, 's> {
    pub(super) fn alignment(&mut self) -> Outcome<u32> {
        let is_bracketed: bool = self.lexer.eat("(");
        let before: Lexer<'s> = self.lexer;
        let align: u64 = self.lexer.number("an alignment")?;
        if !align.is_power_of_two() {
            return Err(before.expected("a power of two"));
        } else if is_bracketed {
            self.lexer.expect(")")?;
        }
        Ok(align.min(1 << 31) as u32)
    }

    /// Reads what comes before the type of a result, and that type. What can't be compiled is left in `refused`.
    pub(super) fn result(&mut self, refused: &mut Option<&'s str>) -> Outcome<Param> {
        let mut param: Param = Ty::VOID.into();
        while !self.starts_type() || self.lexer.token.kind == Kind::String {
            let word: &'s str = self.lexer.token.text;
            let is_convention: bool =
                word.ends_with("cc") || OTHER_CONVENTIONS.iter().any(|start| word.starts_with(start));
            if is_convention && self.lexer.token.kind == Kind::Word && !CONVENTIONS.contains(&word) {
                *refused = Some(word);
                if self.lexer.advance().text == "cc" {
                    self.lexer.advance();
                } else if self.lexer.is("(") {
                    self.lexer.skip_brackets()?;
                }
            } else {
                self.attribute(&mut param, refused)?;
            }
        }
        Ok(Param { ty: self.ty()?, align: None, ..param })
    }

    /// Reads the type of a parameter or an argument, and the attributes after it.
    pub(super) fn param(&mut self, refused: &mut Option<&'s str>) -> Outcome<Param> {
        let mut param: Param = self.ty()?.into();
        let is_metadata: bool = self.types[param.ty].kind == crate::llvm::types::Kind::Metadata;
        while !is_metadata
            && let Token { kind: kind @ (Kind::Word | Kind::String), text, .. } = self.lexer.token
            && (kind == Kind::String || !starts_value(text))
        {
            self.attribute(&mut param, refused)?;
        }
        Ok(param)
    }

    fn attribute(&mut self, param: &mut Param, refused: &mut Option<&'s str>) -> Outcome {
        let token: Token<'s> = self.lexer.advance();
        let pointee: Pointee = match token.text {
            _ if token.kind == Kind::String => return self.setting().map(drop),
            "byval" => Pointee::ByValue,
            "sret" => Pointee::Result,
            "elementtype" => Pointee::Element,
            word => {
                match word {
                    "signext" | "zeroext" => param.is_signed = Some(word == "signext"),
                    "readnone" | "readonly" => param.is_unwritten = true,
                    "align" | "alignstack" => param.align = Some(self.alignment()?),
                    "inreg" if Triple::of_module(self.index.triple).has_register_parameters => *refused = Some(word),
                    "inalloca" | "preallocated" | "nest" | "swiftself" | "swifterror" | "swiftasync" => {
                        *refused = Some(word)
                    }
                    _ => {}
                }
                return if self.lexer.is("(") { self.lexer.skip_brackets() } else { Ok(()) };
            }
        };
        self.lexer.expect("(")?;
        param.pointee = Some((pointee, self.ty()?));
        self.types.agree(Ty::POINTER, param.ty).map_err(|failure| failure.at(token.at, None))?;
        self.lexer.expect(")")
    }

    /// The value after an attribute's name, if it has one.
    fn setting(&mut self) -> Outcome<&'s str> {
        if self.lexer.is("(") {
            self.lexer.skip_brackets()?;
        }
        Ok(if self.lexer.eat("=") { self.lexer.advance().text } else { "" })
    }

    /// Reads one attribute of a function or a call, or a group of them, and tells whether there was one.
    pub(super) fn function_attribute(&mut self, traits: &mut Traits<'s>) -> Outcome<bool> {
        let Token { kind, text, .. } = self.lexer.token;
        if kind == Kind::Group && !text.starts_with("dbg_") {
            self.lexer.advance();
            // LLVM too takes a group that is not defined as empty.
            let Some(range) = self.index.groups.get(text) else { return Ok(true) };
            let resumed: Lexer<'s> = std::mem::replace(&mut self.lexer, self.index.lexer(range));
            self.lexer.expect("{")?;
            while matches!(self.lexer.token.kind, Kind::Word | Kind::String) {
                self.one_attribute(traits)?;
            }
            self.lexer.expect("}")?;
            self.lexer = resumed;
        } else if kind == Kind::String || kind == Kind::Word && !is_opcode(text) && text != "to" {
            self.one_attribute(traits)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn one_attribute(&mut self, traits: &mut Traits<'s>) -> Outcome {
        let (name, value): (&'s str, &'s str) = (self.lexer.advance().text, self.setting()?);
        match name {
            "noinline" => traits.is_never_inlined = true,
            "optnone" => traits.is_unoptimised = true,
            "nounwind" => traits.never_unwinds = true,
            "naked" => traits.is_naked = true,
            "interrupt" | "signal" => traits.interrupt = Some(value),
            "returns_twice" => traits.returns_twice = true,
            "probe-stack" => traits.probes_stack = true,
            "dontcall-error" => traits.objection = Some(value),
            "target-features" => {
                let is_hardening = |feature: &&str| HARDENING.iter().any(|start| feature.starts_with(start));
                traits.refused = traits.refused.or(value.split(',').find(is_hardening));
            }
            _ if let Some(kind) = SECTIONS.iter().position(|&it| it == name) => traits.sections[kind] = Some(value),
            _ if REFUSED.contains(&name) && !matches!(value, "none" | "false" | "skip" | "0") => {
                traits.refused = Some(name)
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads an attachment such as `!dbg !12`. If it is that kind, its node goes in `location`.
    pub(super) fn attachment(&mut self, location: &mut Option<u32>) -> Outcome {
        if self.lexer.take(Kind::Metadata, "metadata")? == "dbg" {
            *location = self.lexer.token.text.parse().ok();
        }
        self.skip_node()
    }

    fn skip_node(&mut self) -> Outcome {
        self.lexer.eat("distinct");
        if self.lexer.eat("!") {
            return if self.lexer.is("{") {
                self.lexer.skip_brackets()
            } else {
                self.lexer.take(Kind::String, "metadata").map(drop)
            };
        }
        self.lexer.take(Kind::Metadata, "metadata")?;
        if self.lexer.is("(") { self.lexer.skip_brackets() } else { Ok(()) }
    }

    /// Skips an argument of the type `metadata`, which is no use of the value that it may name.
    pub(super) fn skip_metadata(&mut self) -> Outcome {
        while !self.lexer.is(",") && !self.lexer.is(")") && self.lexer.token.kind != Kind::End {
            if self.lexer.is("<") {
                while !matches!(self.lexer.advance(), Token { kind: Kind::End, .. } | Token { text: ">", .. }) {}
            } else if self.lexer.is_open() {
                self.lexer.skip_brackets()?;
            } else {
                self.lexer.advance();
            }
        }
        Ok(())
    }
}

/// Whether a calling convention is that of some processor's interrupt handlers.
pub fn is_for_handlers(convention: &str) -> bool {
    convention.ends_with("_intrcc") || convention.ends_with("_signalcc")
}

/// Refuses an attribute or a calling convention.
pub fn refusal(word: &str) -> Box<crate::llvm::Failure> {
    match word {
        "ssp" | "sspstrong" | "sspreq" => unsupported("a stack protector", "compile with `-fno-stack-protector`"),
        _ if is_for_handlers(word) => unsupported("a call of an interrupt handler", "call a function that both use"),
        _ => unsupported(&format!("`{word}`"), "leave out the attribute or the option that asks for it"),
    }
}
