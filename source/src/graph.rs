//! Depth-first search, components and loop finding, on any graph whose nodes are numbered from 0.

use crate::collections::find_root;
use std::ops::Range;

/// The result of a depth-first search.
pub struct DepthFirst {
    /// The nodes that were reached, each before its descendants.
    pub preorder: Vec<usize>,
    /// The same nodes, each after its descendants.
    pub postorder: Vec<usize>,
    /// For each node, the places in `preorder` of itself and its descendants. It is empty if the node was not reached.
    subtrees: Vec<Range<u32>>,
}

impl DepthFirst {
    /// Searches a graph of `count` nodes from each of `roots` in turn.
    pub fn new<I: Iterator<Item = usize>>(
        count: usize,
        mut roots: Range<usize>,
        successors: impl Fn(usize) -> I,
    ) -> DepthFirst {
        let [preorder, postorder]: [Vec<usize>; 2] = [(); 2].map(|()| Vec::with_capacity(count));
        let mut search = DepthFirst { preorder, postorder, subtrees: vec![0..0; count] };
        let mut path: Vec<(usize, I)> = Vec::with_capacity(count.min(64));
        loop {
            let is_new = |&node: &usize| search.subtrees[node].is_empty();
            let next: Option<usize> = match path.last_mut() {
                Some((_, waiting)) => waiting.find(is_new),
                None => roots.find(is_new),
            };
            let reached: u32 = search.preorder.len() as u32;
            if let Some(node) = next {
                search.subtrees[node] = reached..reached + 1;
                search.preorder.push(node);
                path.push((node, successors(node)));
            } else if let Some((node, _)) = path.pop() {
                search.subtrees[node].end = reached;
                search.postorder.push(node);
            } else {
                return search;
            }
        }
    }

    /// Whether the search reached `node` by way of `ancestor`, or the two are one. An edge from `node` to `ancestor`
    /// then closes a cycle.
    pub fn is_ancestor(&self, ancestor: usize, node: usize) -> bool {
        !self.subtrees[node].is_empty() && self.subtrees[ancestor].contains(&self.subtrees[node].start)
    }
}

/// For each of `count` nodes, whether it is one of `roots` or a path leads to it from one.
pub fn reached<I: Iterator<Item = usize>>(
    count: usize,
    mut roots: Vec<usize>,
    successors: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut is_reached: Vec<bool> = vec![false; count];
    while let Some(node) = roots.pop() {
        if !std::mem::replace(&mut is_reached[node], true) {
            roots.extend(successors(node));
        }
    }
    is_reached
}

/// The strongly connected components, each before those that it leads to. It is Kosaraju's algorithm.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let count: usize = successors.len();
    let mut predecessors: Vec<Vec<usize>> = vec![Vec::new(); count];
    for (from, own) in successors.iter().enumerate() {
        own.iter().for_each(|&to| predecessors[to].push(from));
    }
    let mut is_placed: Vec<bool> = vec![false; count];
    let mut components: Vec<Vec<usize>> = Vec::new();
    for root in DepthFirst::new(count, 0..count, |node| successors[node].iter().copied()).postorder.into_iter().rev() {
        let (mut members, mut pending): (Vec<usize>, Vec<usize>) = (Vec::new(), vec![root]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_placed[node], true) {
                members.push(node);
                pending.extend(&predecessors[node]);
            }
        }
        components.extend(Some(members).filter(|members| !members.is_empty()));
    }
    components
}

/// The loops of a graph, each known by its header, and how they nest.
pub struct LoopForest {
    /// The headers, those of inner loops first.
    pub headers: Vec<usize>,
    /// For each node, the header of the innermost loop around it. For a header, that is the loop around its own.
    pub enclosing: Vec<Option<u32>>,
}

impl LoopForest {
    /// Searches backward from the edges that return to each header, crossing an inner loop in one step.
    ///
    /// `is_above(header, node)` says which nodes a loop may hold, and `upward` lists each node before those above it.
    /// With dominance, the result is the natural loops. With ancestry in a depth-first search it is Havlak's loops,
    /// which include the irreducible ones.
    pub fn new<I: Iterator<Item = usize>>(
        count: usize,
        upward: impl Iterator<Item = usize>,
        predecessors: impl Fn(usize) -> I,
        is_above: impl Fn(usize, usize) -> bool,
    ) -> LoopForest {
        let mut forest = LoopForest { headers: Vec::new(), enclosing: vec![None; count] };
        let mut outermost: Vec<u32> = (0..count as u32).collect();
        let mut pending: Vec<usize> = Vec::new();
        for header in upward {
            pending.extend(predecessors(header).filter(|&source| is_above(header, source)));
            if !pending.is_empty() {
                forest.headers.push(header);
            }
            while let Some(node) = pending.pop() {
                let member: usize = find_root(&mut outermost, node as u32) as usize;
                if member != header && is_above(header, member) {
                    outermost[member] = header as u32;
                    forest.enclosing[member] = Some(header as u32);
                    pending.extend(predecessors(member));
                }
            }
        }
        forest
    }
}
