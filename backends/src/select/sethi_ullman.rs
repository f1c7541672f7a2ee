//! Sethi–Ullman ordering: in which order to compute an instruction's inputs.
//!
//! An input needs some registers while it is computed, and then holds one until the instruction. Within one
//! class of registers it is best to go by falling need minus hold. With several classes the orders
//! may disagree, so each class proposes its own, and the one wins that fills the fullest class least.
//! Nothing below a root has an effect, so no program can tell the orders apart.

/// A number for each class of registers. The classes are the homes of the types; homes that overlap are one.
pub type Counts = [u32; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    /// The caller's own. Among equals, the lowest goes first.
    pub id: u32,
    pub need: Counts,
    /// The class of the register that it leaves its value in. A temporary takes none.
    pub holds: Option<usize>,
}

/// The most registers in use at once while `inputs` are computed in this order, and how many they hold in the end.
pub fn need(inputs: &[Input]) -> (Counts, Counts) {
    let (mut most, mut held): (Counts, Counts) = Default::default();
    for input in inputs {
        most = std::array::from_fn(|class| most[class].max(held[class] + input.need[class]));
        if let Some(class) = input.holds {
            held[class] += 1;
        }
    }
    (most, held)
}

/// Puts `inputs` in the best order for classes of these sizes.
pub fn arrange(inputs: &mut [Input], sizes: Counts) {
    if inputs.iter().filter(|input| input.holds.is_some()).count() < 2 {
        return;
    }
    let sort = |inputs: &mut [Input], first: usize| {
        let excess = |input: &Input, class: usize| i64::from(input.holds == Some(class)) - i64::from(input.need[class]);
        inputs.sort_unstable_by_key(|input| ([0, 1, 2].map(|step| excess(input, (first + step) % 3)), input.id));
    };
    let score = |first: usize| {
        sort(inputs, first);
        let most: Counts = need(inputs).0;
        let fullest: Option<u32> = (0..3).map(|class| 1024 * most[class] / sizes[class].max(1)).max();
        (fullest, most.iter().sum::<u32>(), first)
    };
    if let Some((.., best)) = (0..3).map(score).min() {
        sort(inputs, best);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arranged(inputs: [(Counts, usize); 2], sizes: Counts) -> (u32, Counts) {
        let mut inputs = [0, 1].map(|id| Input { id, need: inputs[id as usize].0, holds: Some(inputs[id as usize].1) });
        arrange(&mut inputs, sizes);
        (inputs[0].id, need(&inputs).0)
    }

    #[test]
    fn the_needier_input_goes_first_and_a_tie_keeps_the_order() {
        assert_eq!(arranged([([1, 0, 0], 0), ([3, 0, 0], 0)], [8; 3]), (1, [3, 0, 0]));
        assert_eq!(arranged([([2, 0, 0], 0), ([2, 0, 0], 0)], [8; 3]), (0, [3, 0, 0]));
    }

    #[test]
    fn the_scarce_class_decides() {
        let inputs = [([2, 2, 0], 0), ([2, 2, 0], 1)];
        assert_eq!(arranged(inputs, [8, 2, 8]), (0, [3, 2, 0]));
        assert_eq!(arranged(inputs, [2, 8, 8]), (1, [2, 3, 0]));
    }
}
