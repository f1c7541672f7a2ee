//! Reads text as nested lists.

/// A word or a list, with the line where it starts.
pub struct Expression {
    pub form: Form,
    pub line: u32,
}

pub enum Form {
    Word(String),
    List(Vec<Expression>),
}

/// How deep lists may be nested, since the compiler recurses on them.
const DEEPEST: usize = 200;

impl Expression {
    pub fn error(&self, cause: &str) -> String {
        format!("line {}: {cause}", self.line)
    }

    pub fn word(&self) -> Result<&str, String> {
        if let Form::Word(word) = &self.form { Ok(word) } else { Err(self.error("expected a name")) }
    }

    /// The word that a list starts with, and the rest.
    pub fn application(&self) -> Result<(&str, &[Expression]), String> {
        match &self.form {
            Form::List(items) if let [first, rest @ ..] = &items[..] => Ok((first.word()?, rest)),
            _ => Err(self.error("expected `(NAME …)`")),
        }
    }
}

pub fn parse(text: &str) -> Result<Vec<Expression>, String> {
    // For each list that is open, its line and the items before it.
    let mut open: Vec<(u32, Vec<Expression>)> = Vec::new();
    let mut items: Vec<Expression> = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        let spaced: String = text.split(';').next().unwrap_or("").replace('(', " ( ").replace(')', " ) ");
        for token in spaced.split_whitespace() {
            match token {
                "(" if open.len() == DEEPEST => return Err(format!("line {line}: the lists are nested too deeply")),
                "(" => open.push((line, std::mem::take(&mut items))),
                ")" => {
                    let (line, before): (u32, Vec<Expression>) =
                        open.pop().ok_or(format!("line {line}: `)` closes nothing"))?;
                    let form: Form = Form::List(std::mem::replace(&mut items, before));
                    items.push(Expression { form, line });
                }
                word => items.push(Expression { form: Form::Word(word.to_owned()), line }),
            }
        }
    }
    open.pop().map_or(Ok(items), |(line, _)| Err(format!("line {line}: `(` is never closed")))
}
