//! The builder for other front ends.

use crate::*;
use selgen_ir::{Body, Builder, Fault, Op, Routine, Scalar};

#[test]
fn a_nested_procedure_reaches_its_parents_slot_through_a_value() {
    let mut builder = Builder::new("toy", Layout::default());
    let table = builder.global("table", 8, 4, &[0, 0, 0, 0, 5]);
    let main = builder.export("main", &[], Some(Scalar::Int));
    let inner = builder.procedure("inner", Some(main), &[], None);
    let mut body = builder.body(main);
    let (slot, five, other) = (body.slot("x", 4, 4), body.block(), body.block());
    let (to, base, one) = (body.slot_address(slot), body.global_address(table), body.int(1));
    let from = body.index(base, one, 4);
    body.copy(to, from, 4, 4);
    let value = body.procedure_value(inner);
    body.call_value(value, [], None);
    let value = body.int(5);
    body.switch(value, &[(5, five), (1, other)], other);
    body.start(other);
    body.unreachable();
    body.start(five);
    body.line(12);
    let operands = [body.real(1.0), body.real(0.5)];
    let holds = body.apply(Op::LtF, operands);
    body.check(holds, Fault::Bounds);
    body.jump(other);

    let mut body = builder.body(inner);
    let address = body.slot_address(slot);
    let value = body.apply(Op::Load, [address]);
    body.call_runtime(Routine::WriteInt, value, None);
    body.leave(None);
    assert_eq!(output(&builder.finish().unwrap()), "5<toy:12: error: index out of bounds>");
}

#[test]
fn a_c_function_takes_a_string_and_gives_its_result() {
    let mut builder = Builder::new("toy", Layout::default());
    let (text, printf) = (builder.string(b"%d!"), builder.external("printf", &[Scalar::Ptr], true, Some(Scalar::Int)));
    let main = builder.export("main", &[], Some(Scalar::Int));
    let mut body = builder.body(main);
    let (format, value, count) = (body.global_address(text), body.int(42), body.temp(Scalar::Int));
    body.call_external(printf, [(Scalar::Ptr, format), (Scalar::Int, value)], Some((Scalar::Int, count)));
    let status = body.read(count);
    body.leave(Some(status));
    assert_eq!(output(&builder.finish().unwrap()), "42!<exit 3>");
}

#[test]
fn mistakes_are_errors_with_their_place() {
    let error = |build: fn(&mut Body<'_>)| {
        let mut builder = Builder::new("toy", Layout::default());
        let procedure = builder.procedure("f", None, &[], None);
        build(&mut builder.body(procedure));
        builder.finish().unwrap_err()[0].message().to_owned()
    };
    assert_eq!(error(|_| {}), "in `f`: block 0 has no exit");
    assert_eq!(error(|body| _ = body.apply(Op::Add, [])), "in `f`, block 0, statement 0: ADD has 2 operands, not 0");
    let twice = error(|body| (0..2).for_each(|_| body.leave(None)));
    assert_eq!(twice, "in `f`, block 0, statement 0: the block already has its exit");
    let mistyped = error(|body| {
        let (address, value) = (body.pointer(8), body.int(1));
        body.store(Scalar::Real, address, value);
        body.leave(None);
    });
    assert_eq!(mistyped, "in `f`, block 0, statement 0: operand 2 of STOREF must be `real`, not `int`");
}
