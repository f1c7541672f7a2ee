enum Ty = i32 i64
op VALUE/0 [ty: Ty] NUM/0 LOAD/1 [ty: Ty] PUT/1
value VALUE = reg
stmt -> PUT(reg)
reg -> v:VALUE when v.ty == i32
reg -> NUM cost 1
reg -> LOAD(reg) cost 1
