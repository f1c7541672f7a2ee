//! A matcher together with the host's IR, in a form that the [`Verifier`](super::Verifier) can question.

use super::blocks::{self, Facts, MockDag, Selection};
use super::oracles::Claim;
use crate::grammar::NonterminalId;
use crate::matcher::{Dag, Host, Ir, Matcher};
use crate::runtime::host::Nodes;

/// A matcher on a host's IR, whose nodes are `N`. [`generated!`](super::generated) and [`interpreted`] make one.
///
/// Only those two are meant to implement it: its methods may change in any release.
pub trait Candidate<N> {
    /// The host's IR, with numbers in place of the spec's names.
    fn host(&self) -> impl Nodes<Node = N>;

    /// The cover as the nonterminal with the index `goal`: its cost, and the index of each step's rule with its node.
    fn select(&self, root: N, goal: usize) -> Option<(u64, Vec<(usize, N)>)>;

    /// What tells the matcher apart from others for the same spec.
    fn name(&self) -> &'static str;

    /// What the matcher makes of a block that is not the host's.
    fn select_mock(&self, block: &MockDag<'_>) -> Selection;
}

/// A [`Candidate`] whose IR implements `Dag` too. [`generated!`](super::generated) and [`interpreted`] then make one.
pub trait BlockCandidate<N>: Candidate<N> {
    /// What the host's `Dag` says of a node.
    fn facts(&self, node: N) -> Facts;

    /// What the matcher makes of the host's block with these roots.
    fn select_block(&self, roots: &[N]) -> Selection;
}

/// What [`interpreted`] gives.
pub struct Interpreted<'a, I>(&'a Matcher, &'a I);

/// A [`Matcher`] on the host's IR, as a [`Candidate`]. [`Verifier`](super::Verifier) has an example.
pub fn interpreted<'a, I: Ir>(matcher: &'a Matcher, ir: &'a I) -> Interpreted<'a, I> {
    Interpreted(matcher, ir)
}

impl<I: Ir> Candidate<I::Node> for Interpreted<'_, I> {
    fn host(&self) -> impl Nodes<Node = I::Node> {
        Host(Some(self.0.spec().grammar()), self.1)
    }

    fn select(&self, root: I::Node, goal: usize) -> Option<(u64, Vec<(usize, I::Node)>)> {
        let mut selector = self.0.selector();
        let Claim { cost, steps } = Claim::of(&selector.select_as(self.1, root, NonterminalId::new(goal)).ok()?);
        Some((cost, steps))
    }

    fn name(&self) -> &'static str {
        self.0.engine().name()
    }

    fn select_mock(&self, block: &MockDag<'_>) -> Selection {
        blocks::select(self.0, block, block.roots())
    }
}

impl<I: Dag> BlockCandidate<I::Node> for Interpreted<'_, I> {
    fn facts(&self, node: I::Node) -> Facts {
        blocks::facts(self.1, node)
    }

    fn select_block(&self, roots: &[I::Node]) -> Selection {
        blocks::select(self.0, self.1, roots)
    }
}

/// An exported macro lands at the top of the crate, so it is hidden there and documented as `verify::generated`.
#[doc(hidden)]
#[macro_export]
macro_rules! __generated_candidate {
    ($($module:ident)::+, $ir:expr $(,)?) => {
        ({
            use $crate::runtime::host::Nodes;
            use $crate::verify::blocks::{MockDag, Selection, facts};
            use $($module)::+ as generated;

            struct Generated<'a, I>(&'a I);

            impl<I: generated::Ir> Nodes for Generated<'_, I> {
                type Node = I::Node;

                fn op(&self, node: I::Node) -> ::core::option::Option<usize> {
                    generated::Ir::op(self.0, node).map(|op| op as usize)
                }

                fn child(&self, node: I::Node, index: usize) -> ::core::option::Option<I::Node> {
                    generated::Ir::child(self.0, node, index)
                }

                fn id(&self, node: I::Node) -> usize {
                    generated::Ir::id(self.0, node)
                }

                #[allow(unreachable_patterns)]
                fn payload(&self, node: I::Node) -> $crate::Payload<'_> {
                    match generated::Ir::payload(self.0, node) {
                        generated::Payload::Int(value) => $crate::Payload::Int(value),
                        generated::Payload::Symbol(name) => $crate::Payload::Symbol(name),
                        generated::Payload::Id(id) => $crate::Payload::Id(id),
                        _ => $crate::Payload::None,
                    }
                }

                fn attribute(&self, node: I::Node, which: usize) -> ::core::option::Option<i64> {
                    generated::reflect::attribute(self.0, node, which)
                }

                fn predicate(&self, which: usize, root: I::Node, operands: &[I::Node]) -> bool {
                    generated::reflect::predicate(self.0, which, root, operands)
                }

                fn cost(&self, which: usize, root: I::Node, operands: &[I::Node]) -> ::core::option::Option<u32> {
                    generated::reflect::cost(self.0, which, root, operands)
                }
            }

            impl<I: generated::Ir> $crate::verify::Candidate<I::Node> for Generated<'_, I> {
                fn host(&self) -> impl Nodes<Node = I::Node> {
                    Generated(self.0)
                }

                fn select(&self, root: I::Node, goal: usize) -> ::core::option::Option<(u64, ::std::vec::Vec<(usize, I::Node)>)> {
                    let mut selector = generated::Selector::new();
                    let cover = selector.select_as(self.0, root, *generated::reflect::GOALS.get(goal)?).ok()?;
                    ::core::option::Option::Some((cover.cost(), cover.steps().map(|step| (step.index(), step.node())).collect()))
                }

                fn name(&self) -> &'static str {
                    ::core::any::type_name::<generated::Op>()
                }

                fn select_mock(&self, block: &MockDag<'_>) -> Selection {
                    let host = Foreign(block.numbered());
                    selection(generated::reflect::select_block(&host, block.roots(), |node| facts(block, node)))
                }
            }

            impl<I: generated::reflect::Blocks> $crate::verify::BlockCandidate<I::Node> for Generated<'_, I> {
                fn facts(&self, node: I::Node) -> generated::reflect::Facts {
                    generated::reflect::Blocks::facts(self.0, node)
                }

                fn select_block(&self, roots: &[I::Node]) -> Selection {
                    selection(generated::reflect::Blocks::covers(self.0, roots))
                }
            }

            fn selection(covers: generated::reflect::Covers) -> Selection {
                use ::core::{option::Option, result::Result};
                match covers {
                    Result::Ok(covers) => Result::Ok(Option::Some(covers)),
                    Result::Err(generated::Error::NoCover(_)) => Result::Ok(Option::None),
                    Result::Err(error) => Result::Err(::std::format!("{error}")),
                }
            }

            // A block of selgen's, as the matcher's own copy of the run-time sees it.
            struct Foreign<H>(H);

            impl<H: Nodes<Node = usize>> generated::reflect::Nodes for Foreign<H> {
                type Node = usize;

                fn op(&self, node: usize) -> ::core::option::Option<usize> {
                    self.0.op(node)
                }

                fn child(&self, node: usize, index: usize) -> ::core::option::Option<usize> {
                    self.0.child(node, index)
                }

                fn id(&self, node: usize) -> usize {
                    node
                }

                fn payload(&self, node: usize) -> generated::Payload<'_> {
                    match self.0.payload(node) {
                        $crate::Payload::Int(value) => generated::Payload::Int(value),
                        $crate::Payload::Symbol(name) => generated::Payload::Symbol(name),
                        $crate::Payload::Id(id) => generated::Payload::Id(id),
                        _ => generated::Payload::None,
                    }
                }

                fn attribute(&self, node: usize, which: usize) -> ::core::option::Option<i64> {
                    self.0.attribute(node, which)
                }

                fn predicate(&self, which: usize, root: usize, operands: &[usize]) -> bool {
                    self.0.predicate(which, root, operands)
                }

                fn cost(&self, which: usize, root: usize, operands: &[usize]) -> ::core::option::Option<u32> {
                    self.0.cost(which, root, operands)
                }
            }

            Generated
        })($ir)
    };
}
