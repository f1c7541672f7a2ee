enum Ty = i32 i64
op VALUE/0 [ty: Ty] NEG/1 PUT/1
value VALUE = reg
stmt -> PUT(reg)
reg -> v:VALUE when v.ty == i32
reg -> v:VALUE when v.ty == i64 cost 1
reg -> NEG(reg) cost 1
