//! The traits through which a host shows its IR to a [`Matcher`](crate::Matcher).

use crate::grammar::{AttributeId, Grammar, HostCostId, OpId, Operator, PredicateId, Slot, limits};
use crate::runtime::dag::Effect;
use crate::runtime::host::{Nodes, Payload};
use crate::runtime::label;
use crate::runtime::shape::Shape;

/// The host's IR, for a [`Matcher`](crate::Matcher). A generated matcher has a trait of its own like this one, with the
/// spec's names in it.
///
/// ```
/// use selgen::{Engine, Ir, OpId, Payload, Spec};
///
/// enum Expr { Number(i64), Sum(Box<[Expr; 2]>) }
/// struct Host<'a> { number: OpId, sum: OpId, tree: &'a Expr }
///
/// impl<'a> Ir for Host<'a> {
///     type Node = &'a Expr;
///     fn op(&self, node: &'a Expr) -> Option<OpId> {
///         Some(if let Expr::Number(_) = node { self.number } else { self.sum })
///     }
///     fn child(&self, node: &'a Expr, index: usize) -> Option<&'a Expr> {
///         if let Expr::Sum(children) = node { children.get(index) } else { None }
///     }
///     fn id(&self, node: &'a Expr) -> usize {
///         std::ptr::from_ref(node).addr()
///     }
///     fn payload(&self, node: &'a Expr) -> Payload<'_> {
///         if let Expr::Number(value) = node { Payload::Int(*value) } else { Payload::None }
///     }
/// }
///
/// let spec = Spec::parse("toy", "
///     op NUM/0 ADD/2
///     commutative ADD
///     load:  reg -> NUM                                  cost 1
///     add:   reg -> ADD(reg, reg)                        cost 1
///     quick: reg -> ADD(reg, c:NUM) when c in 1..=8      cost 1
/// ")?;
/// let tree = Expr::Sum(Box::new([Expr::Number(3), Expr::Number(100)]));
/// let host = Host { number: spec.operator("NUM").unwrap(), sum: spec.operator("ADD").unwrap(), tree: &tree };
///
/// let matcher = spec.matcher(Engine::Auto)?;
/// let mut selector = matcher.selector();
/// let cover = selector.select(&host, host.tree).ok().unwrap();
/// assert_eq!(cover.cost(), 2);
/// let names: Vec<_> = cover.steps().filter_map(|step| spec.rule_name(step.rule())).collect();
/// assert_eq!(names, ["load", "quick"]);
/// let constant = cover.steps().last().unwrap().operand("c").unwrap();
/// assert_eq!(host.payload(constant), Payload::Int(3));
/// # Ok::<(), selgen::Diagnostics>(())
/// ```
pub trait Ir {
    /// A reference to a node, or its index.
    type Node: Copy;

    /// The node's operator, or `None` if the spec has none for it.
    fn op(&self, node: Self::Node) -> Option<OpId>;

    /// The child at `index`, or `None` past the last.
    fn child(&self, node: Self::Node, index: usize) -> Option<Self::Node>;

    /// A number that no other node has: its index or its address.
    fn id(&self, node: Self::Node) -> usize;

    /// The value that guards and templates see. It may be asked of any node.
    fn payload(&self, _node: Self::Node) -> Payload<'_> {
        Payload::None
    }

    /// For arrays: the node's operator and the `id`s of its first two children, with any number for a child
    /// that it lacks. By default the node is checked through the other methods. A host whose array is known
    /// to be well formed can just return its fields, which is faster.
    fn flat(&self, _node: Self::Node) -> Option<(OpId, [usize; 2])> {
        None
    }

    /// The value of an attribute that the node's operator declares. For an enum it is the index of a variant.
    fn attribute(&self, _node: Self::Node, _name: &str) -> Option<i64> {
        None
    }

    /// The answer of a `host predicate` for the rule at `root`, given the operands that the guard names.
    fn predicate(&self, _name: &str, _root: Self::Node, _operands: &[Self::Node]) -> bool {
        false
    }

    /// The answer of a `host cost` for the rule at `root`, or `None` if the rule does not apply.
    fn cost(&self, _name: &str, _root: Self::Node, _operands: &[Self::Node]) -> Option<u32> {
        None
    }
}

/// What [`Selector::select_block`](crate::Selector::select_block) needs to know besides.
///
/// ```
/// use selgen::{Dag, Effect, Engine, Ir, OpId, Spec};
///
/// /// Each node's operator, children, uses and epoch.
/// struct Block<'a>(&'a Spec, &'a [(&'a str, &'a [usize], u32, u32)]);
/// impl Ir for Block<'_> {
///     type Node = usize;
///     fn op(&self, node: usize) -> Option<OpId> { self.0.operator(self.1[node].0) }
///     fn child(&self, node: usize, index: usize) -> Option<usize> { self.1[node].1.get(index).copied() }
///     fn id(&self, node: usize) -> usize { node }
/// }
/// impl Dag for Block<'_> {
///     fn uses(&self, node: usize) -> u32 { self.1[node].2 }
///     fn epoch(&self, node: usize) -> u32 { self.1[node].3 }
///     fn effect(&self, node: usize) -> Effect { if self.1[node].0 == "IN" { Effect::Load } else { Effect::Store } }
///     fn value(&self, node: usize) -> Option<OpId> { self.0.operator("VALUE").filter(|_| self.1[node].0 == "IN") }
/// }
///
/// let spec = Spec::parse("toy", "
///     op VALUE/0 IN/0 OUT/1
///     value VALUE = reg
///     stmt -> OUT(reg)  cost 1
///     stmt -> OUT(IN)   cost 1
///     reg  -> IN        cost 1
///     reg  -> VALUE
/// ")?;
/// // The first `IN` is used only after another effect, so it is cut. The second is folded.
/// let block = Block(&spec, &[("IN", &[], 1, 0), ("IN", &[], 1, 0), ("OUT", &[1], 0, 0), ("OUT", &[0], 0, 1)]);
/// let matcher = spec.matcher(Engine::Auto)?;
/// let roots: Vec<usize> = matcher.selector().select_block(&block, [2, 3])?.map(|cover| cover.root()).collect();
/// assert_eq!(roots, [0, 2, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Dag: Ir {
    /// How often the node's value is used, in this block and in others.
    fn uses(&self, node: Self::Node) -> u32;

    /// What the node does besides computing its value.
    fn effect(&self, node: Self::Node) -> Effect;

    /// How many nodes with [`Effect::Store`] come before this one.
    fn epoch(&self, node: Self::Node) -> u32;

    /// If the node's value can be kept, the leaf that its users then see. The spec's `value` line for that
    /// leaf says as which nonterminal the node is computed.
    fn value(&self, node: Self::Node) -> Option<OpId>;
}

/// An [`Ir`] as the engines see it. The grammar gives the names by which the host is asked.
pub struct Host<'a, I>(pub Option<&'a Grammar>, pub &'a I);

impl<I> Clone for Host<'_, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for Host<'_, I> {}

impl<I: Ir> label::Flat for Host<'_, I> {
    #[inline(always)]
    fn flat(&self, shape: &Shape<'_>, node: I::Node) -> Option<(usize, [usize; 2])> {
        let given: Option<(usize, [usize; 2])> = self.1.flat(node).map(|(op, children)| (op.index(), children));
        given.or_else(|| label::flat(shape, self, node))
    }
}

impl<I: Ir> Nodes for Host<'_, I> {
    type Node = I::Node;

    #[inline(always)]
    fn op(&self, node: I::Node) -> Option<usize> {
        self.1.op(node).map(OpId::index)
    }

    #[inline(always)]
    fn child(&self, node: I::Node, index: usize) -> Option<I::Node> {
        self.1.child(node, index)
    }

    #[inline(always)]
    fn id(&self, node: I::Node) -> usize {
        self.1.id(node)
    }

    #[inline(always)]
    fn payload(&self, node: I::Node) -> Payload<'_> {
        self.1.payload(node)
    }

    fn attribute(&self, node: I::Node, attribute: usize) -> Option<i64> {
        self.1.attribute(node, &self.0?.attributes[AttributeId::new(attribute)].name)
    }

    fn predicate(&self, predicate: usize, root: I::Node, operands: &[I::Node]) -> bool {
        self.0.is_some_and(|grammar| {
            self.1.predicate(&grammar.predicates[PredicateId::new(predicate)].name, root, operands)
        })
    }

    fn cost(&self, cost: usize, root: I::Node, operands: &[I::Node]) -> Option<u32> {
        let (grammar, id): (&Grammar, HostCostId) = (self.0?, HostCostId::new(cost));
        let Some(formula) = grammar.formulas.get(&id) else {
            return self.1.cost(&grammar.host_costs[id].name, root, operands);
        };
        let value = |operand: usize, slot: Slot| match (slot, self.1.payload(operands[operand])) {
            (Slot::Attribute(id), _) => {
                let operator: &Operator = grammar.operators.get(self.op(operands[operand])?)?;
                operator.attributes.contains(&id).then(|| self.attribute(operands[operand], id.index()))?
            }
            (Slot::Payload, Payload::Int(value)) => Some(value),
            (Slot::Payload, _) => None,
        };
        formula.evaluate(&value).map(|cost| cost.clamp(0, limits::COST.into()) as u32)
    }
}
