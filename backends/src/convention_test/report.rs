//! Explains a failure: which value it is about, where each side has that, and which declaration to change.

use super::batches::{Failure, Symptom};
use super::case::{Caller, Case, Value};
use super::locate::{Located, locate};
use super::marks::Spot;
use super::places::{self, Place};
use super::signature::{Rest, Shape, Signature, c_name};
use super::{Disagreement, Tester};
use crate::Level;
use crate::rule_test::table;
use selgen_ir::{Scalar, Type};
use selgen_source::Diagnostic;

type Details = Vec<(&'static str, String)>;

/// The declarations that may be at fault, by their first words, and what to do about them if that is clear.
struct Advice {
    facts: Vec<String>,
    remedy: Option<String>,
}

fn look_at(facts: &[&str]) -> Advice {
    Advice { facts: facts.iter().map(|&fact| fact.to_owned()).collect(), remedy: None }
}

fn change(fact: &str, remedy: String) -> Advice {
    Advice { remedy: Some(remedy), ..look_at(&[fact]) }
}

struct Explainer<'a> {
    tester: &'a Tester<'a>,
    case: &'a Case,
    symptom: &'a Symptom,
    /// For each value. Both are empty if the experiment could not be made.
    own: Vec<Place>,
    in_c: Vec<Option<Place>>,
}

pub fn explain(tester: &Tester<'_>, Failure { case, level, symptom }: &Failure) -> Result<Disagreement, Diagnostic> {
    let located: Option<Located> = locate(tester, &case.signature)?;
    let own: Vec<Place> = located.as_ref().map_or(Vec::new(), |_| places::of(tester.target, case));
    let Located { places: in_c, written } = located.unwrap_or_default();
    let explainer: Explainer<'_> = Explainer { tester, case, symptom, own, in_c };
    let room: u32 = places::placement(tester.target, &case.signature, case.caller).stack;
    let trespass: Option<&(u32, Option<usize>)> = written.iter().find(|&&(offset, _)| offset >= room);
    let misplaced: Option<usize> = explainer.misplaced();
    let (compiler, name) = (&tester.compiler, |index: usize| case.signature.name(index));
    let (message, subject, advice): (String, Option<usize>, Advice) = match (misplaced, trespass) {
        (Some(index), _) => (
            format!("selgen and `{compiler}` disagree on where {} goes", name(index)),
            misplaced,
            explainer.misplacement(index)?,
        ),
        (None, Some(&(offset, argument))) => {
            let what: String = argument.map_or("something".to_owned(), name);
            let message: String =
                format!("a C function keeps {what} at offset {offset} on the stack, where selgen leaves no room");
            (message, argument, explainer.sequence(Scalar::Ptr)?.unwrap_or(look_at(&["arguments on stack"])))
        }
        (None, None) => explainer.other_fault(),
    };
    let call: String = format!(
        "{}, at {}",
        if case.caller == Caller::C { "C calls selgen's code" } else { "selgen's code calls C" },
        if *level == Level::O0 { "-O0" } else { "-O1" }
    );
    let mut details: Details = vec![("signature", case.signature.to_string()), ("call", call)];
    details.extend(subject.into_iter().flat_map(|index| explainer.places(index)));
    details.extend(explainer.outcome());
    let facts: Vec<&str> = advice.facts.iter().map(String::as_str).collect();
    let remedy: String = advice.remedy.unwrap_or_else(|| format!("see the declaration `{}`", facts.join("`, or `")));
    let error: Diagnostic =
        tester.error(message, &facts).help(format!("the smallest call that fails:{}", table(details)));
    Ok(Disagreement { errors: vec![error.help(remedy)], is_certain: misplaced.is_some() || trespass.is_some() })
}

impl Explainer<'_> {
    /// The value that C has in another place than selgen. A hidden pointer comes first, since it may move the others.
    fn misplaced(&self) -> Option<usize> {
        let differs = |&index: &usize| self.in_c[index].as_ref().is_some_and(|place| *place != self.own[index]);
        let is_behind = |place: &Place| matches!(place, Place::Behind(_));
        let is_hidden =
            |&index: &usize| is_behind(&self.own[index]) || self.in_c[index].as_ref().is_some_and(is_behind);
        let hidden = (self.case.arguments().len()..self.own.len()).filter(is_hidden);
        hidden.chain(0..self.own.len()).find(differs)
    }

    fn places(&self, index: usize) -> Details {
        let Some(own) = self.own.get(index) else { return Vec::new() };
        let (target, name) = (self.tester.target, self.case.signature.name(index));
        let in_c: String = self.in_c[index]
            .as_ref()
            .map_or("in a place that the spec does not declare".to_owned(), |it| it.describe(target));
        vec![("selgen", format!("has {name} {}", own.describe(target))), ("C", format!("has {name} {in_c}"))]
    }

    /// What the call did.
    fn outcome(&self) -> Details {
        match self.symptom {
            Symptom::Wrong(index, received) => {
                let expected: Vec<Option<u8>> = self.case.expected(&self.case.values[*index]);
                let actual: Vec<Option<u8>> =
                    expected.iter().zip(received).map(|(byte, &it)| byte.map(|_| it)).collect();
                let name: String = self.case.signature.name(*index);
                let shown = |bytes: &[Option<u8>]| format!("{name} = {}", self.show(&self.case.values[*index], bytes));
                vec![("sent", shown(&expected)), ("received", shown(&actual))]
            }
            Symptom::Stopped(stop) => {
                let (what, details): (&str, Details) = stop.describe();
                [("outcome", format!("the program {what}"))].into_iter().chain(details).collect()
            }
            Symptom::Overwritten(_) | Symptom::Unpreserved(_) | Symptom::StackOverwritten | Symptom::Misaligned => {
                Vec::new()
            }
        }
    }

    /// A scalar as a number, and an aggregate as its bytes.
    fn show(&self, value: &Value, bytes: &[Option<u8>]) -> String {
        let mut digits: Vec<String> =
            bytes.iter().map(|byte| byte.map_or("--".to_owned(), |it| format!("{it:02x}"))).collect();
        if value.shape.scalar().is_none() {
            return digits.join(" ");
        } else if !self.case.layout.big_endian {
            digits.reverse();
        }
        format!("0x{}", digits.concat())
    }

    fn is_result(&self, index: usize) -> bool {
        index == self.case.arguments().len()
    }

    /// The declarations that decide where a value goes.
    fn deciding(&self, index: usize) -> Advice {
        let keyword: &str = if self.is_result(index) { "result" } else { "arguments" };
        let mut facts: Vec<String> = Vec::new();
        if self.case.signature.rest != Rest::None && !self.is_result(index) {
            facts.push("variadic".to_owned());
        }
        let value: &Value = &self.case.values[index];
        facts.extend(self.case.signature.complex(index).map(|_| "result complex".to_owned()));
        facts.push(match value.shape.scalar().map(Scalar::ty) {
            Some(ty) if ty.is_integer() && !self.tester.target.has(ty) => format!("{keyword} int"),
            Some(ty) => format!("{keyword} {ty}"),
            None => format!("{keyword} aggregate"),
        });
        if !self.is_result(index) && value.laid_out.size > self.case.layout.pointer_size {
            facts.push("arguments wide".to_owned());
        }
        Advice { facts, remedy: None }
    }

    fn misplacement(&self, index: usize) -> Result<Advice, Diagnostic> {
        // The call has been shrunk, so one that is still variadic would work if it were not.
        if self.is_result(index)
            && self.case.signature.rest == Rest::Variadic
            && self.case.values[index].shape.any(&|part| part.scalar().is_some_and(|it| it.ty().is_float()))
        {
            let is_declared: bool = self.tester.target.description.convention.schemes.variadic_result_as_int;
            let verb: &str = if is_declared { "leave out" } else { "write" };
            return Ok(change("variadic", format!("{verb} `variadic result as int`")));
        }
        let (own, Some(in_c)) = (&self.own[index], &self.in_c[index]) else { return Ok(self.deciding(index)) };
        let scalar: Option<Scalar> = self.case.values[index].shape.scalar();
        let is_result: bool = self.is_result(index);
        if let Some(scalar) = scalar.filter(|_| !is_result)
            && let Some(advice) = self.sequence(scalar)?
        {
            return Ok(advice);
        }
        let register = |register| self.tester.register(register);
        Ok(match (own, in_c, &own.stretches()[..], &in_c.stretches()[..], scalar) {
            (Place::Behind(_), Place::Behind(_), _, &[spot], _) if is_result => {
                let first =
                    places::of(self.tester.target, &self.case_of(vec![Scalar::Ptr.into()])).remove(0).stretches();
                let form: String = match spot {
                    Spot::Register(at) if first != [spot] => format!("in {}", register(at)),
                    Spot::Register(_) | Spot::Stack(_) => "as argument".to_owned(),
                };
                change("result address", format!("write `result address {form}`"))
            }
            (_, Place::At(_), _, &[Spot::Register(at)], Some(scalar))
                if is_result && self.tester.target.has(scalar.ty()) =>
            {
                let fact: String = format!("result {}", scalar.ty());
                change(&fact, format!("write `{fact} in {}`", register(at)))
            }
            (Place::At(_), Place::At(_), [Spot::Stack(_)], [Spot::Stack(_)], _) => {
                let mut advice: Advice = self.deciding(index);
                advice.facts.insert(0, "arguments on stack".to_owned());
                advice
            }
            _ => self.deciding(index),
        })
    }

    fn case_of(&self, named: Vec<Shape>) -> Case {
        self.tester.case(Signature::new(named, None), Caller::Selgen)
    }

    /// What a long row of arguments of one type shows to be wrong: their registers, or where they go on the stack.
    fn sequence(&self, scalar: Scalar) -> Result<Option<Advice>, Diagnostic> {
        let (target, ty): (_, Type) = (self.tester.target, scalar.ty());
        let case: Case = self.case_of(vec![scalar.into(); places::capacity(target, scalar).max(16) + 2]);
        let Some(in_c) = locate(self.tester, &case.signature)?.and_then(|it| it.places.into_iter().collect()) else {
            return Ok(None);
        };
        let [own, in_c]: [Vec<Place>; 2] = [places::of(target, &case), in_c];
        let [own, in_c]: [Vec<Spot>; 2] = [own, in_c].map(|all| all.iter().flat_map(Place::stretches).collect());
        let names = |spots: &[Spot]| -> Vec<&str> {
            spots
                .iter()
                .filter_map(|spot| if let Spot::Register(it) = spot { Some(self.tester.register(*it)) } else { None })
                .collect()
        };
        let offsets = |spots: &[Spot]| -> Vec<i64> {
            spots
                .iter()
                .filter_map(|spot| if let Spot::Stack(it) = spot { Some(i64::from(*it)) } else { None })
                .collect()
        };
        if names(&own) != names(&in_c) {
            let places: String = if names(&in_c).is_empty() {
                String::new()
            } else {
                format!("in {}, and then ", names(&in_c).join(" "))
            };
            let remedy: String = format!("C passes a row of `{}` arguments {places}on the stack", c_name(scalar));
            return Ok(Some(Advice { remedy: Some(remedy), ..look_at(&[&format!("arguments {ty}")]) }));
        }
        let (&[own_first, own_second, ..], &[first, second, ..]) = (&offsets(&own)[..], &offsets(&in_c)[..]) else {
            return Ok(None);
        };
        let reserve: i64 = i64::from(target.description.convention.schemes.reserved_area) + first - own_first;
        let remedy: String = if second - first != own_second - own_first {
            format!("write `arguments on stack slot {}`", second - first)
        } else if first != own_first && reserve > 0 {
            format!("write `arguments on stack reserve {reserve}`")
        } else if first != own_first && reserve == 0 {
            "C reserves no area on the stack, so leave out `reserve`".to_owned()
        } else {
            return Ok(None);
        };
        Ok(Some(change("arguments on stack", remedy)))
    }

    /// The message, the value that it is about, and the advice, where no place is known to be wrong.
    fn other_fault(&self) -> (String, Option<usize>, Advice) {
        let name = |index: usize| self.case.signature.name(index);
        let is_variadic: bool = self.case.signature.rest != Rest::None;
        let general: Advice = look_at(if is_variadic { &["variadic"] } else { &["arguments", "result"] });
        match *self.symptom {
            Symptom::Wrong(index, ref received) => {
                let value: &Value = &self.case.values[index];
                let own_bytes = (value.offset as usize..).take(value.laid_out.size as usize);
                if value.is_widened()
                    && own_bytes.into_iter().all(|at| received[at - value.cell as usize] == self.case.sent[at])
                {
                    return (
                        format!("{} arrives without its extension", name(index)),
                        Some(index),
                        self.extension(index),
                    );
                }
                let advice: Advice = if is_variadic { general } else { self.deciding(index) };
                (format!("{} arrives with a wrong value", name(index)), Some(index), advice)
            }
            Symptom::Overwritten(index) => (
                format!("the receiver of {} changes the sender's own copy", name(index)),
                Some(index),
                self.deciding(index),
            ),
            Symptom::Unpreserved(ref registers) => {
                let names: String = self.tester.registers(registers).unwrap_or_default();
                (format!("a call changes {names}, which the spec says is preserved"), None, look_at(&["preserved"]))
            }
            Symptom::StackOverwritten => {
                ("a call changes the stack above its caller's frame".to_owned(), None, look_at(&["arguments on stack"]))
            }
            Symptom::Misaligned => {
                ("a call is made with the stack misaligned".to_owned(), None, look_at(&["stack pointer"]))
            }
            Symptom::Stopped(ref stop) => {
                let unfound: Option<usize> = self.in_c.iter().position(Option::is_none);
                (format!("a call between C and selgen's code {}", stop.describe().0), unfound, general)
            }
        }
    }

    fn extension(&self, index: usize) -> Advice {
        let is_result: bool = self.is_result(index);
        let (fact, receiver): (&str, &str) =
            if is_result { ("result narrow", "caller") } else { ("arguments narrow", "callee") };
        let is_from_c: bool = is_result == (self.case.caller == Caller::Selgen);
        let remedy: String = match (self.case.values[index].laid_out.size < 4, is_from_c) {
            (true, true) => format!("C does not extend it, so write `{fact} extended by {receiver}`"),
            (false, true) => "C does not extend an `int`, so its home cannot be `sign extended`".to_owned(),
            (_, false) => "C relies on the bits above an `int`, so its home must be `sign extended`".to_owned(),
        };
        change(fact, remedy)
    }
}
