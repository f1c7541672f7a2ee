# No cover of a `stmt` uses the last rule, but `--goal reg` does.
op NUM/0 VAR/0 NEG/1 PUT/1
stmt -> PUT(reg) cost 5
stmt -> PUT(NEG(NUM)) cost 1
reg -> VAR cost 1
reg -> NEG(NUM) cost 1
