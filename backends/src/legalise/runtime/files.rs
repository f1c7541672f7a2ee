//! Lets the message of a failed check name the right one of a module's files.

use selgen_ir::tree::*;

/// `stop` takes a line of the module, and prints the string `first` as its file. If there are several, it is made to work
/// out the file and the line there, so that a check costs no more than in a module with one.
pub fn locate_lines(module: &mut Module, stop: ProcId, first: GlobalId) {
    if module.more_files.is_empty() {
        return;
    }
    let mut code: Procedure = std::mem::take(&mut module.procedures[stop]);
    let (line, file, base): (TempId, TempId, TempId) =
        (code.params[0].temp, code.new_temp(Type::Ptr), code.new_temp(Type::Int));
    for node in code.nodes.iter_mut().filter(|node| (node.op, node.payload) == (Op::Global, first.0.into())) {
        *node = Node::new(Op::TempP, file.0.into(), &[]);
    }
    let [old_line, old_file, old_base] = [line, file, base].map(|temp| code.read(temp));
    let mut actions: Vec<Action> =
        vec![Action::Assign(file, code.leaf(Op::Global, first.0)), Action::Assign(base, code.leaf(Op::Const, 0))];
    for SourceFile { name, after } in module.more_files.clone() {
        let name: NodeId = code.leaf(Op::Global, module.add_string(name.as_bytes(), 0).0);
        let after: NodeId = code.leaf(Op::Const, after);
        let is_past: NodeId = code.apply(Op::Lt, &[after, old_line]);
        actions.push(Action::Assign(file, code.apply(Op::SelectP, &[is_past, name, old_file])));
        actions.push(Action::Assign(base, code.apply(Op::Select, &[is_past, after, old_base])));
    }
    actions.push(Action::Assign(line, code.apply(Op::Sub, &[old_line, old_base])));
    code.blocks[0].stmts.splice(..0, actions.into_iter().map(|action| Stmt { action, line: 0 }));
    code.compact();
    module.procedures[stop] = code;
}
