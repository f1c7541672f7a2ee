//! Variables, aliases and the headings of functions.

use super::Parser;
use super::attributes::{is_for_handlers, refusal};
use super::instructions::is_opcode;
use crate::llvm::lexer::{Kind, unescape_text};
use crate::llvm::syntax::{Function, Heading, Operand, Param, Signature, Traits, Value, What};
use crate::llvm::types::Ty;
use crate::llvm::{Outcome, unsupported};
use crate::tree::{Interrupt, Linkage, Symbol, Visibility};

/// What the words before a type say.
#[derive(Default)]
struct Prefix {
    linkage: Option<Linkage>,
    visibility: Visibility,
    is_replaceable: bool,
    is_thread_local: bool,
    /// Whether it has a definition only for LLVM's optimiser to look at.
    is_borrowed: bool,
    is_appending: bool,
    /// Whether something may change its value before the program starts.
    is_set_outside: bool,
}

fn has_address(constant: &Operand<'_>) -> bool {
    match &constant.value {
        Value::Symbol(_) | Value::Label(..) => true,
        Value::Elements(elements) => elements.iter().any(has_address),
        Value::Splat(element) => has_address(element),
        Value::Expression(expression) => expression.operands.iter().any(has_address),
        _ => false,
    }
}

impl<'s> Parser<'_, 's> {
    /// Reads the entity of this name.
    pub fn heading(&mut self, name: &'s str, is_function: bool) -> Outcome<Heading<'s>> {
        let is_declaration: bool = self.lexer.advance().text == "declare" && is_function;
        let mut location: Option<u32> = None;
        while is_function && self.lexer.token.kind == Kind::Metadata {
            self.attachment(&mut location)?;
        }
        if !is_function {
            self.lexer.expect("=")?;
        }
        let prefix: Prefix = self.prefix()?;
        let linkage: Linkage = prefix.linkage.unwrap_or(Linkage::Exported);
        let symbol: Symbol = Symbol { visibility: prefix.visibility, ..linkage.into() };
        let (is_replaceable, what): (bool, What<'s>) = (prefix.is_replaceable, What::Refused(String::new()));
        let mut heading: Heading<'s> = Heading { symbol, is_replaceable, align: None, location, what };
        let read: Outcome<What<'s>> = match is_function {
            true => self.function(name, is_declaration, &mut heading),
            false => self.variable(name, &prefix, &mut heading),
        };
        heading.what = match read {
            Err(failure) if failure.is_unsupported => What::Refused(failure.message),
            read => read?,
        };
        let is_defined: bool = match &mut heading.what {
            What::Variable { initial, .. } => initial.take_if(|_| prefix.is_borrowed).is_none() && initial.is_some(),
            What::Function(function) => function.body.take_if(|_| prefix.is_borrowed).is_none() && !is_declaration,
            What::Alias { .. } | What::Refused(_) => !is_declaration,
        };
        heading.symbol.linkage = match linkage {
            _ if prefix.is_borrowed && matches!(heading.what, What::Alias { .. }) => Linkage::Local,
            Linkage::External if is_defined => Linkage::Exported,
            Linkage::ExternalWeak if !is_defined => linkage,
            _ if !is_defined => Linkage::External,
            _ => linkage,
        };
        if !is_defined {
            (heading.symbol.section, heading.symbol.group, heading.symbol.interrupt) = (None, None, None);
        } else if linkage == Linkage::Local {
            // Once it is inlined or merged, code outside its group may refer to it.
            (heading.symbol.group, heading.symbol.visibility) = (None, Visibility::Default);
        }
        Ok(heading)
    }

    fn prefix(&mut self) -> Outcome<Prefix> {
        let mut prefix: Prefix = Prefix::default();
        while self.lexer.token.kind == Kind::Word {
            match self.lexer.token.text {
                "private" | "internal" => prefix.linkage = Some(Linkage::Local),
                "appending" => (prefix.linkage, prefix.is_appending) = (Some(Linkage::Local), true),
                "externally_initialized" => prefix.is_set_outside = true,
                "weak" | "linkonce" => (prefix.linkage, prefix.is_replaceable) = (Some(Linkage::Weak), true),
                "weak_odr" | "linkonce_odr" => prefix.linkage = Some(Linkage::Weak),
                "common" => prefix.linkage = Some(Linkage::Common),
                "external" => prefix.linkage = Some(Linkage::External),
                "extern_weak" => prefix.linkage = Some(Linkage::ExternalWeak),
                "available_externally" => prefix.is_borrowed = true,
                "hidden" => prefix.visibility = Visibility::Hidden,
                "protected" => prefix.visibility = Visibility::Protected,
                "thread_local" => prefix.is_thread_local = true,
                "default" | "dso_local" | "dso_preemptable" | "dllimport" | "dllexport" | "unnamed_addr" => {}
                "local_unnamed_addr" | "addrspace" => {}
                _ => break,
            }
            self.lexer.advance();
            if self.lexer.is("(") {
                self.lexer.skip_brackets()?;
            }
        }
        Ok(prefix)
    }

    /// Reads one of the properties that variables and functions share, and tells whether there was one.
    fn property(&mut self, name: &str, heading: &mut Heading<'s>) -> Outcome<bool> {
        if self.lexer.token.kind == Kind::Metadata {
            self.attachment(&mut heading.location)?;
        } else if self.lexer.eat("align") {
            heading.align = Some(self.alignment()?);
        } else if self.lexer.eat("section") {
            // What is in LLVM's own section, such as the text of an annotation, is not meant for the output.
            let section: &str = self.lexer.take(Kind::String, "a section's name")?;
            heading.symbol.section = (section != "llvm.metadata").then(|| unescape_text(section));
        } else if self.lexer.eat("comdat") {
            let mut group: &str = name;
            if self.lexer.eat("(") {
                group = self.lexer.take(Kind::Comdat, "a name after `$`")?;
                self.lexer.expect(")")?;
            }
            let group: String = unescape_text(group);
            heading.symbol.group = match self.index.selections.get(&group) {
                Some(&"nodeduplicate") => None,
                Some(&"largest") => return Err(unsupported("a `comdat` of the kind `largest`", "use `any`")),
                _ => Some(group),
            };
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn variable(&mut self, name: &str, prefix: &Prefix, heading: &mut Heading<'s>) -> Outcome<What<'s>> {
        let what: What<'s> = if self.lexer.eat("alias") {
            let ty: Ty = self.ty()?;
            self.lexer.expect(",")?;
            let is_untyped: bool = is_opcode(self.lexer.token.text);
            let aliasee: Operand<'s> = if is_untyped { self.value(Ty::POINTER)? } else { self.operand()? };
            What::Alias { aliasee, ty }
        } else if self.lexer.is("ifunc") {
            return Err(unsupported("an `ifunc`", "call through a pointer that is set on first use"));
        } else if prefix.is_appending && !name.starts_with("llvm.") {
            return Err(unsupported("the linkage `appending`", "put the parts in one named section"));
        } else {
            let is_constant: bool = self.lexer.eat("constant");
            if !is_constant && !self.lexer.eat("global") {
                return Err(self.lexer.expected("`global`, `constant` or `alias`"));
            }
            let ty: Ty = self.ty()?;
            let is_defined: bool = prefix.linkage.is_none_or(Linkage::is_defined);
            let initial: Option<Operand<'s>> = is_defined.then(|| self.value(ty)).transpose()?;
            heading.symbol.is_used = prefix.is_set_outside && is_defined && !prefix.is_borrowed;
            let is_constant: bool = is_constant && !prefix.is_set_outside;
            What::Variable { ty, initial, is_constant, is_thread_local: prefix.is_thread_local }
        };
        while self.lexer.eat(",") {
            if !self.property(name, heading)? {
                self.lexer.take(Kind::Word, "a property")?;
                if self.lexer.token.kind == Kind::String {
                    self.lexer.advance();
                }
            }
        }
        let mut traits: Traits<'s> = Traits::default();
        while self.function_attribute(&mut traits)? {}
        if let (What::Variable { initial: Some(initial), is_constant, is_thread_local: false, .. }, None) =
            (&what, &heading.symbol.section)
            && traits.sections.iter().any(Option::is_some)
        {
            let [_, zeros, data, constants, relocated] = traits.sections;
            let section: Option<&str> = match (is_constant, &initial.value) {
                (true, _) => {
                    if has_address(initial) {
                        relocated.or(constants)
                    } else {
                        constants
                    }
                }
                (false, Value::Zero | Value::Number(0)) => zeros,
                (false, _) => data,
            };
            heading.symbol.section = section.map(unescape_text);
        }
        self.finish().map(|()| what)
    }

    fn function(&mut self, name: &str, is_declaration: bool, heading: &mut Heading<'s>) -> Outcome<What<'s>> {
        let mut refused: Option<&'s str> = None;
        let result: Param = self.result(&mut refused)?;
        self.lexer.take(Kind::Global, "the function's name")?;
        self.lexer.expect("(")?;
        let (params, is_variadic): (Vec<(Param, Option<&'s str>)>, bool) = self.parameters(|this| {
            let param: Param = this.param(&mut refused)?;
            Ok((param, (this.lexer.token.kind == Kind::Local).then(|| this.lexer.advance().text)))
        })?;
        let (params, names): (Vec<Param>, Vec<Option<&'s str>>) = params.into_iter().unzip();
        let mut traits: Traits<'s> = Traits::default();
        loop {
            if self.lexer.eat("personality") {
                self.operand()?;
            } else if ["prefix", "prologue", "gc"].iter().any(|word| self.lexer.is(word)) {
                return Err(refusal(self.lexer.token.text));
            } else if !self.property(name, heading)? && !self.function_attribute(&mut traits)? {
                break;
            }
        }
        let is_handler: bool = refused.take_if(|word| is_for_handlers(word)).is_some();
        if let Some(word) = refused {
            return Err(refusal(word));
        }
        if let Some(value) = traits.interrupt.or(is_handler.then_some("")) {
            let vector: Option<u32> = value.parse().ok();
            let kind: Option<String> = (vector.is_none() && !value.is_empty()).then(|| unescape_text(value));
            heading.symbol.interrupt = Some(Interrupt { vector, kind });
        }
        heading.symbol.section = heading.symbol.section.take().or(traits.sections[0].map(unescape_text));
        let body: Option<usize> = (!is_declaration).then_some(self.lexer.token.at);
        if !is_declaration {
            if !self.lexer.is("{") {
                return Err(self.lexer.expected("`{`"));
            }
        } else {
            self.finish()?;
        }
        let signature: Signature = Signature { result, named: is_variadic.then_some(params.len()), params };
        Ok(What::Function(Function { signature, names, traits, body }))
    }
}
