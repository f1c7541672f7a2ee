//! The builder for other front ends.

use crate::*;
use selgen_ir::{
    Body, Builder, Family, Fault, Function, Linkage, Op, Passed, Routine, Scalar, Signature, Type, Visibility,
};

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

#[test]
fn frames_aggregates_and_unnamed_arguments_are_built() {
    let mut builder = Builder::new("toy", layout(4, true, 2));
    let pair = builder.union("pair", 8, 2, &[(0, Scalar::Int64, 1), (0, Scalar::Short, 4)]);
    let (format, data) = (builder.string(b"%lld %.1f"), builder.global("data", 10, 2, &[]));
    builder.symbol(data).value(1, Scalar::Int64, -3);
    let vprintf = builder.external_with("vprintf", &Signature::new().param(Scalar::Ptr).param(Passed::VA_LIST));
    let take = builder.procedure_with("take", None, &Signature::new().param(Scalar::Int16).variadic().result(pair));
    let mut body = builder.body(take);
    let (list, copy) = (body.slot("list", 32, 8), body.slot("copy", 32, 8));
    let [first, again, to, from] = [list, list, copy, list].map(|slot| body.slot_address(slot));
    body.va_start(first);
    let taken = body.va_arg(again, pair);
    body.va_copy(to, from);
    let arguments = [body.global_address(format), body.slot_address(copy)];
    body.invoke(vprintf, arguments);
    let result = body.read(taken);
    body.leave_with([result]);

    let main = builder.export("main", &[Scalar::Int, Scalar::Ptr], Some(Scalar::Int));
    let mut body = builder.body(main);
    let (saved, size) = (body.stack_save(), body.integer(Type::Int16, 8));
    let memory = body.alloca(size, 2);
    let (to, value, start, one) =
        (body.read(memory), body.integer(Type::Int64, 9), body.global_address(data), body.int(1));
    body.store_unaligned(Scalar::Int64, to, value, 1);
    let (odd, by_value) = (body.apply(Op::AddP, [start, one]), body.read(memory));
    let arguments = [
        body.integer(Type::Int16, 0),
        body.pass_as(pair, by_value),
        body.load_unaligned(Scalar::Int64, odd, 1),
        body.real(0.5),
    ];
    let result = body.invoke(take, arguments)[0];
    let (saved, result, last) = (body.read(saved), body.read(result), body.integer(Type::Int16, 3));
    body.stack_restore(saved);
    let address = body.index(result, last, 2);
    let status = body.load(Scalar::Short, address);
    body.leave(Some(status));
    let module = builder.finish().unwrap();
    assert_eq!(output(&module), "-3 0.5<exit 9>");
    assert_eq!(module_for(&module.to_string(), module.layout(), true).to_string(), module.to_string());
}

#[test]
fn blocks_take_parameters_and_have_addresses() {
    let mut builder = Builder::new("toy", Layout::default());
    let (table, main) = (builder.global("table", 8, 8, &[]), builder.export("main", &[], Some(Scalar::Int)));
    let mut body = builder.body(main);
    let ((swap, params), leave, done, never) =
        (body.block_with(&[Scalar::Int64; 2]), body.block(), body.block(), body.block());
    let arguments = [1 << 40, 7].map(|value| body.integer(Type::Int64, value));
    body.jump_with(swap, arguments);
    body.start(swap);
    let arguments = [params[1], params[0]].map(|temp| body.read(temp));
    let (back, tested) = (body.edge(swap, arguments), body.read(params[0]));
    body.switch_with(tested, [(1 << 40, back)], leave);
    body.start(leave);
    let address = body.global_address(table);
    let address = body.load(Scalar::Ptr, address);
    body.computed_jump(address, &[never, done]);
    body.start(never);
    let (_, index) = (body.block_address(never), body.int(0));
    body.table(index, &[never]);
    body.start(done);
    let value = body.read(params[0]);
    let status = body.apply(Family::Trunc.between(body.type_of(&value), Type::Int).unwrap(), [value]);
    body.leave(Some(status));
    let label = body.label(done);
    builder.symbol(table).read_only().address(0, label, 0);
    assert_eq!(output(&builder.finish().unwrap()), "<exit 7>");
}

#[test]
fn symbols_are_linked_as_they_are_told() {
    let mut builder = Builder::new("toy", Layout::default());
    let (errno, counter) = (builder.external_global("errno"), builder.global("counter", 4, 4, &[]));
    let (hook, f) = (builder.external("hook", &[], false, None), builder.export("f", &[], None));
    builder.symbol(errno).thread_local();
    builder.symbol(counter).linkage(Linkage::Common).visibility(Visibility::Hidden).line(3);
    builder.symbol(hook).linkage(Linkage::ExternalWeak);
    builder.symbol(f).linkage(Linkage::Weak).section(".init").group("g");
    let mut body = builder.body(f);
    let code = body.external_address(hook);
    body.invoke(Function::Pointer(code, &Signature::new()), []);
    body.returns_twice();
    body.leave(None);
    let text = builder.finish().unwrap().to_string();
    for line in [
        "extern global errno size 0 align 1 thread @0",
        "export global counter size 4 align 4 common hidden @3",
        "extern hook() weak @0",
        "export proc f() weak section \".init\" group g @0",
        "call pointer (EXTERN[hook])() returns_twice @0",
    ] {
        assert!(text.contains(line), "{line}\n{text}");
    }
}

#[test]
fn an_id_of_another_builder_or_a_wrong_use_is_an_error() {
    use selgen_ir::{AggregateId, BlockId, ExternId, GlobalId, ProcId, SlotId, TempId};
    type Case = (fn(&mut Body<'_>), &'static str);
    fn used(body: &mut Body<'_>, make: fn(&mut Body<'_>) -> selgen_ir::Tree) {
        let tree = make(body);
        body.call_runtime(Routine::WriteString, tree, None);
    }
    let cases: [Case; 14] = [
        (|body| used(body, |body| body.read(TempId(9))), "no such temporary"),
        (|body| used(body, |body| body.global_address(GlobalId(9))), "no such global"),
        (|body| used(body, |body| body.slot_address(SlotId(9))), "no such slot"),
        (|body| used(body, |body| body.code_address(ProcId(9))), "no such procedure"),
        (|body| used(body, |body| body.external_address(ExternId(9))), "no such C function"),
        (|body| used(body, |body| body.block_address(BlockId(9))), "no such block"),
        (|body| used(body, |body| body.integer(Type::Cond, 1)), "`cond` is no integer type"),
        (|body| _ = body.invoke(ProcId(9), []), "no such procedure"),
        (|body| _ = body.invoke(ExternId(9), []), "no such C function"),
        (|body| _ = body.edge(BlockId(9), []), "no such block"),
        (|body| body.returns_twice(), "only a call"),
        (
            |body| {
                let list = body.pointer(0);
                body.va_arg(list, AggregateId(9));
            },
            "no such aggregate",
        ),
        (
            |body| {
                let code = body.pointer(0);
                body.invoke(Function::Pointer(code, &Signature::new().param(Scalar::Int)), []);
            },
            "has 1 parameters, not 0",
        ),
        (
            |body| {
                let (block, _) = body.block_with(&[Scalar::Int]);
                body.jump(block);
                body.start(block);
            },
            "takes 1 argument, not 0",
        ),
    ];
    for (build, cause) in cases {
        let mut builder = Builder::new("toy", Layout::default());
        let procedure = builder.procedure("f", None, &[], None);
        let mut body = builder.body(procedure);
        build(&mut body);
        body.leave(None);
        let errors = builder.finish().unwrap_err();
        assert!(errors[0].message().contains(cause), "{cause}: {errors}");
    }
    let error = |build: fn(&mut Builder, GlobalId)| {
        let mut builder = Builder::new("toy", Layout::default());
        let global = builder.global("g", 8, 8, &[]);
        build(&mut builder, global);
        builder.finish().unwrap_err()[0].message().to_owned()
    };
    assert_eq!(error(|builder, _| _ = builder.symbol(ProcId(0)).line(1).read_only()), "there is no such symbol");
    assert_eq!(
        error(|builder, g| _ = builder.symbol(g).address(0, ExternId(0), 0)),
        "in global `g`: there is no such C function"
    );
    assert!(
        error(|builder, g| _ = builder.symbol(g).value(u32::MAX, Scalar::Int, 0)).contains("past the global's size")
    );
    assert!(error(|builder, g| _ = builder.symbol(g).address(0, g, 0).value(4, Scalar::Int, 1)).contains("overlaps"));
}

#[test]
fn a_mistake_is_named_by_its_source_line() {
    let errors = |make: fn(&mut selgen_ir::Body<'_>)| {
        let mut builder = Builder::new("a.toy", Layout::default());
        let id = builder.procedure("f", None, &[], None);
        let mut body = builder.body(id);
        body.line(7);
        make(&mut body);
        body.line(8);
        body.leave(None);
        builder.finish().unwrap_err().iter().map(|error| error.message().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(
        errors(|body| _ = body.apply(Op::Add, [])),
        ["a.toy:7: in `f`, block 0, statement 0: ADD has 2 operands, not 0"]
    );
    let mistyped = errors(|body| {
        let (temp, value) = (body.temp(Scalar::Ptr), body.int(0));
        body.assign(temp, value);
    });
    assert_eq!(mistyped, ["a.toy:7: in `f`, block 0, statement 0: expected `ptr`, but CONST gives `int`"]);
}
