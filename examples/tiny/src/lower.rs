//! Builds a module from a program. Each value gets a temporary, and selgen's optimiser joins those into trees.

use crate::parse::{Expression, Form};
use selgen_ir::{BlockId, Body, Builder, ExternId, GlobalId, Layout, Module, Op, ProcId, Scalar, TempId, Tree, Type};
use std::collections::HashMap;

/// Tiny's one type.
const NUMBER: Scalar = Scalar::Int64;

/// What all functions can name.
struct Globals<'p> {
    /// Each function with its number of parameters.
    functions: HashMap<&'p str, (ProcId, usize)>,
    printf: ExternId,
    format: GlobalId,
}

pub fn lower(file: &str, program: &[Expression], layout: Layout) -> Result<Module, String> {
    let mut builder: Builder = Builder::new(file, layout);
    let printf: ExternId = builder.external("printf", &[Scalar::Ptr], true, Some(Scalar::Int));
    let mut globals: Globals<'_> = Globals { functions: HashMap::new(), printf, format: builder.string(b"%lld\n") };

    // All functions are declared first, so that each can call any other.
    let mut definitions: Vec<(ProcId, &[Expression], &[Expression])> = Vec::new();
    for definition in program {
        let ("define", [heading, code @ ..]) = definition.application()? else {
            return Err(definition.error("expected `(define (NAME …) …)`"));
        };
        let (name, params): (&str, &[Expression]) = heading.application()?;
        let id: ProcId = builder.procedure(name, None, &vec![NUMBER; params.len()], Some(NUMBER));
        if globals.functions.insert(name, (id, params.len())).is_some() {
            return Err(heading.error(&format!("`{name}` is defined twice")));
        }
        definitions.push((id, params, code));
    }
    for (id, params, code) in definitions {
        let (body, names): (Body<'_>, Vec<&str>) =
            (builder.body(id), params.iter().map(Expression::word).collect::<Result<_, _>>()?);
        let variables: HashMap<&str, TempId> = names.into_iter().zip(body.params()).collect();
        let mut function: Function<'_, '_> = Function { body, globals: &globals, variables };
        let result: TempId = function.sequence(code)?;
        let result: Tree = function.body.read(result);
        function.body.leave(Some(result));
    }

    // C's `main` calls Tiny's.
    let Some(&(start, 0)) = globals.functions.get("main") else { return Err("there is no `(main)`".to_owned()) };
    let main: ProcId = builder.export("main", &[], Some(Scalar::Int));
    let mut body: Body<'_> = builder.body(main);
    body.invoke(start, []);
    let status: Tree = body.int(0);
    body.leave(Some(status));
    builder.finish().map_err(|errors| errors.to_string())
}

struct Function<'b, 'p> {
    body: Body<'b>,
    globals: &'b Globals<'p>,
    variables: HashMap<&'p str, TempId>,
}

impl<'p> Function<'_, 'p> {
    fn keep(&mut self, tree: Tree) -> TempId {
        let temp: TempId = self.body.temp(NUMBER);
        self.body.assign(temp, tree);
        temp
    }

    fn number(&mut self, value: i64) -> TempId {
        let tree: Tree = self.body.integer(Type::Int64, value);
        self.keep(tree)
    }

    fn copy(&mut self, to: TempId, from: TempId) {
        let tree: Tree = self.body.read(from);
        self.body.assign(to, tree);
    }

    fn sequence(&mut self, expressions: &'p [Expression]) -> Result<TempId, String> {
        let nothing: TempId = self.number(0);
        expressions.iter().try_fold(nothing, |_, expression| self.value(expression))
    }

    /// Evaluates expressions from left to right.
    fn values(&mut self, expressions: &'p [Expression]) -> Result<Vec<Tree>, String> {
        expressions.iter().map(|expression| self.value(expression).map(|temp| self.body.read(temp))).collect()
    }

    /// Adds the code of an expression, and gives the temporary that then has its value.
    fn value(&mut self, expression: &'p Expression) -> Result<TempId, String> {
        self.body.line(expression.line);
        if let Form::Word(word) = &expression.form {
            let tree: Tree = match (word.parse::<i64>(), self.variables.get(word.as_str())) {
                (Ok(value), _) => self.body.integer(Type::Int64, value),
                (_, Some(&variable)) => self.body.read(variable),
                _ => return Err(expression.error(&format!("there is no variable `{word}`"))),
            };
            return Ok(self.keep(tree));
        }
        match expression.application()? {
            ("set", [name, value]) => {
                let value: TempId = self.value(value)?;
                let variable: TempId = *self.variables.entry(name.word()?).or_insert_with(|| self.body.temp(NUMBER));
                self.copy(variable, value);
                Ok(value)
            }
            ("if", [test, yes, no]) => self.choice(test, [yes, no]),
            ("while", [test, code @ ..]) => self.repeat(test, code),
            ("print", [value]) => {
                let value: TempId = self.value(value)?;
                let arguments: [Tree; 2] = [self.body.global_address(self.globals.format), self.body.read(value)];
                self.body.invoke(self.globals.printf, arguments);
                Ok(value)
            }
            (name, operands @ [_, _]) if let Some(op) = operator(name) => {
                let operands: Vec<Tree> = self.values(operands)?;
                let mut tree: Tree = self.body.apply(op, operands);
                if self.body.type_of(&tree) == Type::Cond {
                    tree = self.body.apply(Op::Set64, [tree]);
                }
                Ok(self.keep(tree))
            }
            (name, arguments) => match self.globals.functions.get(name) {
                Some(&(id, count)) if count == arguments.len() => {
                    let arguments: Vec<Tree> = self.values(arguments)?;
                    Ok(self.body.invoke(id, arguments)[0])
                }
                _ => Err(expression.error(&format!("there is no `{name}` that takes {} values", arguments.len()))),
            },
        }
    }

    /// Ends the present block. Gives the one where it goes on if the test gives any number but 0, and the one for 0.
    fn branch(&mut self, test: &'p Expression) -> Result<[BlockId; 2], String> {
        let test: TempId = self.value(test)?;
        let operands: [Tree; 2] = [self.body.read(test), self.body.integer(Type::Int64, 0)];
        let (cond, [yes, no]): (Tree, [BlockId; 2]) =
            (self.body.apply(Op::Ne64, operands), [self.body.block(), self.body.block()]);
        self.body.branch(cond, yes, no);
        Ok([yes, no])
    }

    /// A temporary may be assigned in several places, so the two ways need no phi where they meet.
    fn choice(&mut self, test: &'p Expression, ways: [&'p Expression; 2]) -> Result<TempId, String> {
        let blocks: [BlockId; 2] = self.branch(test)?;
        let (result, after): (TempId, BlockId) = (self.body.temp(NUMBER), self.body.block());
        for (block, way) in blocks.into_iter().zip(ways) {
            self.body.start(block);
            let value: TempId = self.value(way)?;
            self.copy(result, value);
            self.body.jump(after);
        }
        self.body.start(after);
        Ok(result)
    }

    fn repeat(&mut self, test: &'p Expression, code: &'p [Expression]) -> Result<TempId, String> {
        let head: BlockId = self.body.block();
        self.body.jump(head);
        self.body.start(head);
        let [again, after]: [BlockId; 2] = self.branch(test)?;
        self.body.start(again);
        self.sequence(code)?;
        self.body.jump(head);
        self.body.start(after);
        Ok(self.number(0))
    }
}

fn operator(name: &str) -> Option<Op> {
    Some(match name {
        "+" => Op::Add64,
        "-" => Op::Sub64,
        "*" => Op::Mul64,
        "/" => Op::Div64,
        "%" => Op::Mod64,
        "<" => Op::Lt64,
        "=" => Op::Eq64,
        _ => return None,
    })
}
