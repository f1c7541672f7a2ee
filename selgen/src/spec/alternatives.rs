//! Counts through the patterns that a rule with `|` stands for. The rule is read once for each.

/// One place in a pattern where there is a choice.
#[derive(Clone, Default)]
pub struct Choice {
    pub taken: usize,
    pub count: usize,
    /// The symbol that starts the alternative which is taken.
    pub head: String,
    /// Each alternative starts with an operator.
    pub is_of_operators: bool,
}

/// The choices that one reading of a pattern makes, in the order in which it meets them.
#[derive(Default)]
pub struct Choices {
    /// What the next reading must take. Beyond these it takes the first alternative.
    planned: Vec<usize>,
    /// Every node that the reading meets has an entry, most with a count of 1.
    pub made: Vec<Choice>,
}

impl Choices {
    /// Starts a choice. Gives its number, and the alternative to take.
    pub fn open(&mut self) -> (usize, usize) {
        let taken: usize = self.planned.get(self.made.len()).copied().unwrap_or(0);
        self.made.push(Choice { taken, ..Choice::default() });
        (self.made.len() - 1, taken)
    }

    /// The places that had more than one alternative.
    pub fn real(&self) -> impl Iterator<Item = &Choice> {
        self.made.iter().filter(|choice| choice.count > 1)
    }

    /// Plans the next reading, if one is left.
    pub fn advance(&mut self) -> bool {
        while self.made.pop_if(|last| last.taken + 1 >= last.count).is_some() {}
        self.planned = self.made.drain(..).map(|choice| choice.taken).collect();
        self.planned.last_mut().map(|last| *last += 1).is_some()
    }
}
